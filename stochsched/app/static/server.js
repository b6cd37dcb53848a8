// Requests to the server, with the token of the page's own address.

const token = new URLSearchParams(location.search).get("token");

export const address = (path, query = {}) => `api/${path}?${new URLSearchParams({...query, token})}`;

export async function ask(method, path, body, query) {
  const isFile = body instanceof Blob;
  let response;
  try {
    const content = isFile || !body ? body : JSON.stringify(body);
    // A small save is then finished even if the page is closed or reloaded meanwhile.
    const keepalive = method === "PUT" && !isFile && content?.length < 15000;
    response = await fetch(address(path, query), {method, body: content, keepalive});
  } catch {
    throw Object.assign(new Error("stochsched does not answer. Start it again, and go on in the tab that it opens. All that was saved is there."), {status: 0});
  }
  if (response.ok) return response.json();
  const text = await response.text();
  const message = text.startsWith("{") ? JSON.parse(text).message : text;
  throw Object.assign(new Error(message), {status: response.status});
}

export function checkSize(file, most) {
  if (file.size > most) throw new Error(`${file.name} is larger than the limit of ${most / 2 ** 20} MB.`);
}
