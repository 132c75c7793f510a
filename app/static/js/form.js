// Native controls for the fields of app/ui/fields.py.

import {brief, h, hasFocus, set, throttle} from "./dom.js"

const LIVE_MS = 50

function textBox(field, send, format) {
  const input = h("input", {
    "type": "text", "placeholder": field.placeholder, "spellcheck": "false",
    "aria-label": field.label,
    oninput: () => { input.typing = true },
    onchange: () => { input.typing = false; send(input.value) },
    onblur: () => { input.typing = false },
  })
  const show = (value, refused) => {
    // A refused entry stays, so that it can be mended.
    if (!refused && !input.typing) input.value = value == null ? "" : format(value)
  }
  return {nodes: [input], show}
}

function number(field, send) {
  const box = textBox(field, send, (value) => (field.integer ? String(value) : brief(value, 6)))
  if (!field.slider) return box
  const {low, high, log, integer} = field
  const [scale, unscale] = log ? [Math.log, Math.exp] : [(x) => x, (x) => x]
  const read = () => {
    const value = unscale(Number(slider.value))
    const rounded = integer ? Math.round(value) : Number(value.toPrecision(3))
    return Math.min(Math.max(rounded, low), high)
  }
  const live = throttle(() => send(read(), true), LIVE_MS)
  let held = false
  const release = () => {
    if (held) { held = false; live.cancel(); send(read()) }
  }
  const slider = h("input", {
    "type": "range", "min": scale(low), "max": scale(high), "aria-label": `${field.label} slider`,
    "step": integer && !log ? 1 : "any",
    oninput: () => { held = true; box.show(read()); live() },
    // A slider that is let go where it started fires no change.
    onchange: release, onpointerup: release, onblur: release,
  })
  const show = (value, refused) => {
    if (held) return
    box.show(value, refused)
    if (value != null && !(hasFocus(slider) && read() === value)) slider.value = scale(value)
  }
  return {nodes: [h("span", {"class": "slider"}, slider, box.nodes)], show}
}

function choice(field, send) {
  if (field.tabs) {
    const buttons = field.options.map(([value, label]) =>
      h("button", {value, onclick: () => send(value)}, label))
    const show = (value) => buttons.forEach((b) => set(b, {"aria-pressed": String(b.value === value)}))
    return {nodes: [h("span", {"class": "tabs", "role": "group", "aria-label": field.label}, buttons)], show}
  }
  const options = field.options.map(([value, label]) => h("option", {value}, label))
  const select = h("select", {"aria-label": field.label, onchange: () => send(select.value)}, options)
  return {nodes: [select], show: (value) => { select.value = value }}
}

function toggle(field, send) {
  const input = h("input", {type: "checkbox", onchange: () => send(input.checked)})
  return {nodes: [h("label", {}, input, field.label)], show: (value) => { input.checked = value }}
}

function button(field, send) {
  const node = h("button", {"class": field.primary && "primary", onclick: () => send(true)}, field.label)
  return {nodes: [node], show() {}}
}

const entry = (field, send) => textBox(field, send, String)
const CONTROLS = {number, choice, toggle, button, entry}

function build(field, link) {
  const send = (value, live = false) => link.send({name: field.name, value, live})
  const control = CONTROLS[field.type](field, send)
  const named = !["toggle", "button"].includes(field.type) && !field.tabs
  const error = h("span", {"class": "error", "role": "alert"})
  const wide = field.wide || field.slider
  const node = h("div", {"class": `field ${field.type}${wide ? " wide" : ""}`, "title": field.hint || null, "data-field": field.name},
    named && h("span", {"class": "name"}, field.label), control.nodes, error)
  const inputs = node.querySelectorAll("input, select, button")
  inputs.forEach((input) => set(input, {"disabled": field.disabled, "aria-description": field.hint || null}))
  const show = (value, reason = "") => {
    error.textContent = reason
    node.classList.toggle("refused", reason !== "")
    inputs.forEach((input) => set(input, {"aria-invalid": reason !== "" && "true"}))
    control.show(value, reason !== "")
  }
  return {node, show, described: JSON.stringify(field)}
}

export function mount(root, link) {
  const list = h("div", {"class": "fields"})
  const summary = h("summary")
  const details = h("details", {}, summary)
  let built = new Map()
  link.onState(({fields, values, errors, fold}) => {
    summary.textContent = fold
    if (!list.parentNode) {
      if (fold) details.append(list)
      root.append(fold ? details : list)
    }
    // A control that has not changed is kept, and with it the focus and a drag.
    built = new Map(fields.map((field) => {
      const old = built.get(field.name)
      return [field.name, old?.described === JSON.stringify(field) ? old : build(field, link)]
    }))
    const nodes = [...built.values()].map(({node}) => node)
    for (const node of [...list.children]) if (!nodes.includes(node)) node.remove()
    nodes.forEach((node, i) => list.children[i] === node || list.insertBefore(node, list.children[i] ?? null))
    for (const [name, control] of built) control.show(values[name], errors[name])
    root.hidden = fields.length === 0
  })
}
