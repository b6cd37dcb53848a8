// One open analysis: its document, which is saved as it is edited, and its runs.
// It sends the events saving, saved, trouble (with the error), and runs.

import {address, ask, checkSize} from "./server.js";

const PAUSE = 200, POLL = 300;

const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

// Both edits of `base`, cell by cell. Where they meet, or rows were added to both, mine wins.
function merged(base, mine, theirs) {
  if (same(mine, base)) return theirs;
  const all = [base, mine, theirs];
  if (same(theirs, base) || !all.every(one => one && typeof one === "object" && one.length === base.length)) return mine;
  if (Array.isArray(base)) return base.map((row, n) => merged(row, mine[n], theirs[n]));
  return Object.fromEntries(Object.keys({...mine, ...theirs}).map(key => [key, merged(base[key], mine[key], theirs[key])]));
}

export class Analysis extends EventTarget {
  #edited = new Set();
  #queue = Promise.resolve();
  #timer;
  // The document as the server last had it.
  #base;
  #isSaving = false;
  #isFollowing = false;

  constructor(id, home) {
    super();
    Object.assign(this, {id, home, path: `analyses/${id}`, runs: []});
  }

  #tell(name, detail) {
    this.dispatchEvent(new CustomEvent(name, {detail}));
  }

  // Changes go one after another, since each rests on the revision that the last one made.
  #inTurn(work) {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  get hasUnsaved() {
    return this.#edited.size > 0 || this.#isSaving;
  }

  // The part is "settings", "name", "current" or a table's name.
  edited(part) {
    this.#edited.add(part);
    this.#tell("saving");
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.save().catch(() => {}), PAUSE);
  }

  save() {
    return this.#inTurn(async () => {
      if (!this.#edited.size) return;
      const parts = [...this.#edited], own = this.document, body = {tables: {}};
      for (const part of parts) {
        if (part in own.tables) body.tables[part] = own.tables[part];
        else body[part] = own[part];
      }
      this.#edited.clear();
      this.#isSaving = true;
      try {
        const sent = structuredClone(own), saved = await ask("PUT", this.path, body, {revision: own.revision});
        Object.assign(own, saved);
        this.#base = Object.assign(sent, saved);
      } catch (error) {
        for (const part of parts) this.#edited.add(part);
        this.#tell("trouble", error);
        throw error;
      } finally {
        this.#isSaving = false;
      }
      if (!this.#edited.size) this.#tell("saved");
    });
  }

  // What has been typed and not yet saved is laid over the server's document.
  #adopt(theirs) {
    const base = this.#base;
    this.#base = structuredClone(theirs);
    this.document = this.#edited.size ? merged(base, this.document, theirs) : theirs;
  }

  // After a conflict: take the other tab's version, with or without this tab's last change.
  async settle(keepsMine) {
    if (!keepsMine) this.#edited.clear();
    this.#adopt(await ask("GET", this.path));
    await this.read();
  }

  async read() {
    await this.save();
    await this.#inTurn(async () => {
      const {document, reading, problem} = await ask("POST", `${this.path}/read`);
      this.#adopt(document);
      Object.assign(this, {reading, problem, isUnread: false});
    });
  }

  // A change that the server makes to the document.
  async change(method, path, body, more) {
    if (body instanceof Blob) checkSize(body, this.home.most_bytes);
    await this.save();
    await this.#inTurn(async () => {
      const query = {revision: this.document.revision, name: body?.name ?? "", ...more};
      this.#adopt(await ask(method, `${this.path}/${path}`, body, query));
    }).catch(error => this.#fail(error));
  }

  #fail(error) {
    if (error.status === 409) this.#tell("trouble", error);
    throw error;
  }

  columns() {
    return ask("GET", `${this.path}/columns`);
  }

  remarks(table) {
    return ask("GET", `${this.path}/remarks/${table}`);
  }

  link(path, query) {
    return address(`${this.path}/${path}`, query);
  }

  get active() {
    return this.runs.find(run => run.state === "running");
  }

  async loadRuns() {
    this.runs = (await ask("GET", `${this.path}/runs`)).runs;
    this.#follow();
  }

  async start(kind) {
    await this.save();
    const body = {kind, revision: this.document.revision};
    this.runs.unshift(await ask("POST", `${this.path}/runs`, body).catch(error => this.#fail(error)));
    this.#follow();
  }

  stop() {
    return this.active && ask("POST", `${this.path}/runs/${this.active.number}/stop`);
  }

  async #follow() {
    this.#tell("runs");
    if (this.#isFollowing) return;
    this.#isFollowing = true;
    try {
      for (let run; (run = this.active);) {
        await new Promise(done => setTimeout(done, POLL));
        const latest = await ask("GET", `${this.path}/runs/${run.number}`);
        this.runs = this.runs.map(one => one.number === run.number ? latest : one);
        this.#tell("runs");
      }
    } catch (error) {
      this.runs = this.runs.filter(run => run.state !== "running");
      this.#tell("runs");
      this.#tell("trouble", error);
    }
    this.#isFollowing = false;
  }
}
