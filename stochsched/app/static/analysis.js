// One open analysis: its document, which is saved as it is edited, and its runs.
// It sends the events saving, saved, trouble (with the error), and runs.

import {address, ask, checkSize} from "./server.js";

const PAUSE = 200, POLL = 300;

export class Analysis extends EventTarget {
  #edited = new Set();
  #queue = Promise.resolve();
  #timer;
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
        own.revision = (await ask("PUT", this.path, body, {revision: own.revision})).revision;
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

  // After a conflict: take the other tab's version, and lay this tab's unsaved parts over it or not.
  async settle(keepsMine) {
    const theirs = await ask("GET", this.path);
    for (const part of keepsMine ? this.#edited : []) {
      if (part in this.document.tables) theirs.tables[part] = this.document.tables[part];
      else theirs[part] = this.document[part];
    }
    if (!keepsMine) this.#edited.clear();
    this.document = theirs;
    await this.read();
  }

  async read() {
    await this.save();
    await this.#inTurn(async () => {
      const {document, reading, problem} = await ask("POST", `${this.path}/read`);
      Object.assign(this, {document, reading, problem, isUnread: false});
    });
  }

  // A change that the server makes to the document.
  async change(method, path, body) {
    if (body instanceof Blob) checkSize(body, this.home.most_bytes);
    await this.save();
    await this.#inTurn(async () => {
      const query = {revision: this.document.revision, name: body?.name ?? ""};
      this.document = await ask(method, `${this.path}/${path}`, body, query);
    }).catch(error => this.#fail(error));
  }

  #fail(error) {
    if (error.status === 409) this.#tell("trouble", error);
    throw error;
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
      this.#tell("trouble", error);
    }
    this.#isFollowing = false;
  }
}
