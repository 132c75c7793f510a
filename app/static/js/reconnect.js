// When the connection drops: say so, wait for the server, and reload. The address holds the work.
// A server that does not return once it is gone has left a farewell, and is asked only once.

import {h} from "./dom.js"

const RETRY_MS = 2000
const MOST_TRIES = 900
const LOST = "The connection to the server was lost. Your workspace is safe, and returns as soon as the server does."

export function watchConnection(bokehDocument, root, farewell) {
  let lost = false
  let leaving = false
  window.addEventListener("pagehide", () => { leaving = true })
  // A page that comes back from the browser's cache has no connection.
  window.addEventListener("pageshow", (event) => event.persisted && location.reload())

  async function retry(tries) {
    const answer = await fetch("./app/static/js/reconnect.js", {cache: "no-store"}).catch(() => null)
    if (answer?.ok) location.reload()
    else if (tries < (farewell ? 1 : MOST_TRIES)) setTimeout(retry, RETRY_MS, tries + 1)
  }

  bokehDocument.on_event("connection_lost", () => {
    if (lost || leaving) return
    lost = true
    document.documentElement.classList.add("disconnected")
    root.append(h("div", {"class": "notices lost"}, h("div", {"class": "notice", "role": "alert"},
      h("span", {}, farewell || LOST),
      farewell ? [] : h("button", {onclick: () => location.reload()}, "Reconnect"))))
    // The spread keeps a whole class from coming back in the same instant.
    setTimeout(retry, RETRY_MS * (1 + Math.random()), 1)
  })
}
