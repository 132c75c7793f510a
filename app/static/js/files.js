// Files between the browser, its storage and the server.

import {h} from "./dom.js"

const PIECE_BYTES = 3 * 2 ** 18
const KEPT_FILES = 12

function base64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader()
    reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(",") + 1))
    reader.onerror = () => reject(reader.error)
    reader.readAsDataURL(blob)
  })
}

/** Return a function that sends a file piece by piece, each once the server has taken the last. */
export function sender(link) {
  let answer = null
  let queue = Promise.resolve()
  link.onMessage((message) => message.type === "piece" && answer?.(message.accepted))
  async function sendFile(file, about, onProgress) {
    for (let offset = 0; offset === 0 || offset < file.size; offset += PIECE_BYTES) {
      onProgress(offset / Math.max(file.size, 1))
      const data = await base64(file.slice(offset, offset + PIECE_BYTES))
      const accepted = new Promise((resolve) => { answer = resolve })
      link.send({type: "piece", name: file.name ?? "data", size: file.size, offset, data, ...about})
      if (!await accepted) return
    }
  }
  return (file, about = {}, onProgress = () => {}) =>
    queue = queue.catch(() => {}).then(() => sendFile(file, about, onProgress))
}

/** Call back with each whole file that the server sends. */
export function receive(link, onFile) {
  let pieces = []
  link.onMessage((message) => {
    if (message.type !== "file") return
    pieces.push(Uint8Array.from(atob(message.data), (character) => character.charCodeAt(0)))
    if (message.last) {
      onFile(new Blob(pieces), message)
      pieces = []
    }
  })
}

export function download(blob, name) {
  const href = URL.createObjectURL(blob)
  h("a", {href, download: name}).click()
  setTimeout(() => URL.revokeObjectURL(href), 60000)
}

/** Run a request on the store of uploads. Without storage the answer is undefined. */
function stored(mode, ask) {
  return new Promise((resolve) => {
    const opening = indexedDB.open("priorpath", 1)
    opening.onupgradeneeded = () => opening.result.createObjectStore("files", {keyPath: "digest"})
    opening.onerror = opening.onblocked = () => resolve(undefined)
    opening.onsuccess = () => {
      const transaction = opening.result.transaction("files", mode)
      const request = ask(transaction.objectStore("files"))
      transaction.oncomplete = () => resolve(request.result)
      transaction.onabort = () => resolve(undefined)
      opening.result.close()
    }
  }).catch(() => undefined)
}

export const keptDigests = async () => await stored("readonly", (files) => files.getAllKeys()) ?? []

export const kept = async (digest) => (await stored("readonly", (files) => files.get(digest)))?.blob

/** Keep a file over a reload, in place of the oldest ones, and say whether that worked. */
export async function keep(digest, blob) {
  const key = await stored("readwrite", (files) => files.put({digest, blob, time: Date.now()}))
  const all = await stored("readonly", (files) => files.getAll()) ?? []
  for (const old of all.sort((a, b) => b.time - a.time).slice(KEPT_FILES)) {
    await stored("readwrite", (files) => files.delete(old.digest))
  }
  return key !== undefined
}
