// The header, the notices, and the address bar.

import {receivePictures} from "./canvas.js"
import {h, set} from "./dom.js"
import {download, keep, kept, keptDigests, receive, sender} from "./files.js"
import {watchConnection} from "./reconnect.js"

const pageInAddress = () => new URLSearchParams(location.search).get("page") ?? "explore"

/** A button with a panel that closes on Escape or on a click elsewhere. */
function menu(label, onOpen, ...content) {
  const panel = h("div", {"class": "panel"}, content)
  const summary = h("summary", {role: "button"}, label)
  const node = h("details", {
    "class": "menu",
    ontoggle: () => node.open && onOpen(),
    onkeydown: (event) => {
      if (event.key === "Escape") { node.open = false; summary.focus() }
    },
  }, summary, panel)
  document.addEventListener("pointerdown", (event) => {
    if (!event.composedPath().includes(node)) node.open = false
  })
  return {node, panel, summary}
}

export function mount(root, link) {
  let state = null
  const sendFile = sender(link)
  const notices = h("div", {"class": "notices"})
  function notify(text) {
    const close = h("button", {"aria-label": "Dismiss", onclick: () => notice.remove()}, "×")
    const notice = h("div", {"class": "notice", "role": "alert"}, h("span", {}, text), close)
    notices.replaceChildren(...[...notices.children].slice(-2), notice)
  }

  const anchors = new Map()
  const anchor = ([name, title]) => {
    const onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return
      event.preventDefault()
      more.node.open = false
      link.send({type: "page", name})
    }
    anchors.set(name, h("a", {href: `?page=${name}`, onclick}, title))
    return anchors.get(name)
  }
  const nav = h("nav", {"aria-label": "Pages"})
  const more = menu("More", () => {})

  const looks = [["presenter", "Presenter", "Large type and thick lines"], ["dark", "Dark", "Dark theme"]]
    .map(([name, label, title]) =>
      h("button", {name, title, onclick: () => link.send({type: "look", name, value: !state[name]})}, label))

  const address = h("input", {"readonly": true, "aria-label": "Link to this workspace", onfocus: () => address.select()})
  const shareNote = h("p", {"class": "hint"})
  const copy = h("button", {"class": "primary", onclick: async () => {
    address.select()
    // The clipboard's own interface is missing on a plain http address.
    const copied = await navigator.clipboard?.writeText(address.value).then(() => true, () => false)
    copy.textContent = copied || document.execCommand("copy") ? "Copied" : "Press Ctrl+C"
  }})
  const share = menu("Share", () => {
    address.value = ""
    copy.textContent = "Copy link"
    link.send({type: "share"})
  }, address, copy, shareNote)

  const picker = h("input", {"type": "file", "hidden": true, "aria-label": "Workspace file", onchange: async () => {
    exports.node.open = false
    if (picker.files[0]) await sendFile(picker.files[0], {purpose: "workspace"})
    picker.value = ""
  }})
  const exportList = h("div")
  const exports = menu("Export", () => {
    exportList.replaceChildren()
    link.send({type: "exports"})
  }, h("button", {onclick: () => picker.click()}, "Open workspace…"), exportList)
  share.node.classList.add("share")

  root.append(h("header", {}, h("b", {"class": "brand"}, "priorpath"), nav,
    h("div", {"class": "actions"}, looks, share.node, exports.node)), picker, notices)

  link.onMessage(async (message) => {
    if (message.type === "delivered") {
      window.dispatchEvent(new CustomEvent("priorpath:delivered"))
      // The server keeps only so far ahead of what has been painted.
      requestAnimationFrame(() => setTimeout(() => link.send({type: "painted"})))
    } else if (message.type === "share") {
      address.value = `${location.origin}${location.pathname}?page=${state.page}#${message.link}`
      shareNote.textContent = message.note
      address.focus()
    } else if (message.type === "exports") {
      const choose = (index) => () => { exports.node.open = false; link.send({type: "export", index}) }
      exportList.replaceChildren(...message.labels.map((label, i) => h("button", {onclick: choose(i)}, label)))
    } else if (message.type === "fetch") {
      for (const digest of message.digests) {
        const blob = await kept(digest)
        if (blob) await sendFile(blob).catch(() => {})
      }
      link.send({type: "fetched"})
    }
  })

  receive(link, async (blob, {purpose, name}) => {
    if (purpose === "download") {
      download(blob, name)
    } else if (!await keep(name, blob)) {
      notify("This browser could not store the uploaded file, so a reload would lose it. Use Export, Save workspace.")
    }
  })

  link.onState((next) => {
    const previous = state
    state = next
    if (previous === null) {
      nav.append(...state.pages.filter((page) => !page[2]).map(anchor), more.node)
      more.panel.append(...state.pages.filter((page) => page[2]).map(anchor))
    }
    const seen = previous?.notices.at(-1)?.[0] ?? 0
    state.notices.filter(([number]) => number > seen).forEach(([, text]) => notify(text))

    const [, title, isMore] = state.pages.find(([name]) => name === state.page)
    more.summary.textContent = isMore ? title : "More"
    set(more.summary, {"aria-current": isMore && "page"})
    document.title = `${title} · priorpath`
    if (state.page !== pageInAddress()) {
      history[previous ? "pushState" : "replaceState"](null, "", `?page=${state.page}${location.hash}`)
    }
    if (state.link && state.link !== previous?.link) history.replaceState(null, "", `#${state.link}`)
    for (const [name, node] of anchors) {
      set(node, {"aria-current": name === state.page && "page", "href": `?page=${name}${location.hash}`})
    }

    const classes = document.documentElement.classList
    for (const button of looks) {
      button.setAttribute("aria-pressed", state[button.name])
      classes.toggle(button.name, state[button.name])
    }
    if (state.restored) classes.remove("restoring")
  })

  receivePictures(link.document)

  // One character over the limit is enough for the server to refuse it.
  const fragment = () => location.hash.slice(1, state.linkLimit + 2)
  window.addEventListener("popstate", () => {
    if (pageInAddress() !== state.page) {
      // Going back changes the page, and keeps the work.
      if (state.link) history.replaceState(null, "", `#${state.link}`)
      link.send({type: "page", name: pageInAddress()})
    } else if (fragment() && fragment() !== state.link) {
      link.send({type: "link", link: fragment()})
    }
  })

  document.getElementById("splash")?.remove()
  watchConnection(link.document, root, state.farewell)
  const opened = fragment()
  ;(opened ? keptDigests() : Promise.resolve([])).then((stored) => link.send({type: "hello", link: opened, stored}))
}
