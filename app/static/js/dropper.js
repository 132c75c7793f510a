// A place to drop, pick or paste data.

import {h} from "./dom.js"
import {sender} from "./files.js"

export function mount(root, link) {
  const sendFile = sender(link)
  const progress = h("progress", {"hidden": true, "aria-label": "Upload"})
  const error = h("div", {"class": "error", "role": "alert"})

  async function upload(file) {
    if (!file) return
    progress.hidden = false
    try {
      await sendFile(file, {}, (share) => { progress.value = share })
    } catch {
      error.textContent = "The browser could not read that. Pick a single file, not a folder."
    }
    progress.hidden = true
    picker.value = ""
  }

  const picker = h("input", {"type": "file", "class": "unseen", onchange: () => upload(picker.files[0])})
  const label = h("span")
  const hover = (on) => (event) => { event.preventDefault(); zone.classList.toggle("over", on) }
  const zone = h("label", {
    "class": "zone", ondragover: hover(true), ondragleave: hover(false),
    ondrop: (event) => { hover(false)(event); upload(event.dataTransfer.files[0]) },
  }, picker, label, progress)

  const text = h("textarea", {"rows": 5, "aria-label": "Pasted data", "spellcheck": "false"})
  const read = h("button", {onclick: () => upload(new File([text.value], "pasted.txt"))}, "Read this text")
  const paste = h("details", {}, h("summary", {}, "Or paste text"), text, read)
  root.append(zone, paste, error)

  link.onState((state) => {
    label.textContent = state.label
    paste.hidden = !state.paste
    error.textContent = state.error
  })
}
