// Connects each Python `Widget` to the module that draws it.

import * as cursor from "./cursor.js"
import {locate} from "./dom.js"
import * as editor from "./editor.js"
import * as form from "./form.js"
import * as html from "./html.js"
import * as shell from "./shell.js"

// The first screen's modules load with the page, and the others when they are first shown.
const ready = {cursor, editor, form, html, shell}

let sheet = null
function widgetSheet() {
  if (sheet === null) {
    sheet = new CSSStyleSheet()
    sheet.replaceSync(document.getElementById("widget-css").textContent)
  }
  return sheet
}

/** What a module's `mount(root, link)` talks to the server through. */
function connect(model, view) {
  const watch = (name) => (callback) => {
    const call = () => callback(JSON.parse(model[name]))
    model.on(name, call)
    call()
  }
  const removed = new AbortController()
  model.on("remove", () => removed.abort())
  return {
    onState: watch("state"),
    onBulk: watch("bulk"),
    onMessage: (callback) => model.on("msg:custom", (text) => callback(JSON.parse(text))),
    send: (message) => model.send_msg(JSON.stringify(message)),
    document: view.model.document,
    // Pass it to listeners on the window, so that they end with the widget.
    signal: removed.signal,
  }
}

async function mount({model, el, view}) {
  view.shadow_el.adoptedStyleSheets = [widgetSheet()]
  el.className = `widget ${model.kind}`
  const module = ready[model.kind] ?? await import(`./${model.kind}.js`)
  module.mount(el, connect(model, view))
}

window.priorpath = {mount, locate}
if (location.hash.length > 1) {
  document.documentElement.classList.add("restoring")
}
