// <priorpath-canvas>, which lies over a plot's frame; see ui/canvas.py. It paints the sources of the
// latest picture and those that follow the cursor, moves the cursor's line, and reports the pointer.

import {paint} from "./canvas/glyphs.js"
import {row, unpack} from "./canvas/picture.js"
import {h, locate} from "./dom.js"

// How near the pointer must come to a line, in pixels.
const REACH = 6

const live = new Map()
const canvases = new Set()
// The renderers that Bokeh must not paint, since their sources are out of date.
const hidden = new WeakSet()

const tagged = (model, name) => model.tags.find((tag) => tag[0] === name)?.slice(1)

/** Return where a source's columns come from: its data, and perhaps frames and an index in them. */
function origin(source) {
  const [frames, line, hold] = tagged(source, "frames") ?? []
  if (frames === undefined) return [live.get(source.id)]
  const rows = live.get(frames.id) ?? frames.data
  return [source.data, rows, locate(rows.t, line.location, hold)]
}

/** Return the columns that are painted for a source, here or by Bokeh. */
export function painted(source) {
  const [data, rows, index] = origin(source)
  if (rows === undefined || rows.t.length === 0) return data ?? source.data
  return Object.fromEntries(Object.entries(data).map(([name, own]) => [name, name in rows ? row(rows[name], index) : own]))
}

/** Paint the pictures that come on a Bokeh document's connection. */
export function receivePictures(bokehDocument) {
  bokehDocument.on_message("priorpath picture", (buffer) => {
    const {sources, widgets} = unpack(buffer)
    for (const [id, data] of Object.entries(sources)) {
      if (data === null) live.delete(id)
      else live.set(id, data)
    }
    for (const [name, detail] of Object.entries(widgets)) window.dispatchEvent(new CustomEvent(name, {detail}))
    refresh()
  })
}

let requested = false
function refresh() {
  if (requested) return
  requested = true
  requestAnimationFrame(() => {
    requested = false
    canvases.forEach((canvas) => canvas.update())
  })
}

window.addEventListener("priorpath:delivered", refresh)
window.addEventListener("priorpath:cursor", () => canvases.forEach((canvas) => canvas.update()))

class PlotCanvas extends HTMLElement {
  connectedCallback() {
    // Bokeh lists a view only some time after it has put its elements in the page.
    const view = Bokeh.index.find_one_by_id(this.getAttribute("plot"))
    if (!view) {
      this.retry = requestAnimationFrame(() => this.connectedCallback())
      return
    }
    this.view = view
    this.canvas = h("canvas", {style: "width: 100%; height: 100%; display: block"})
    this.line = h("div", {"data-cursor": true, "style": "position: absolute; inset: 0 auto 0 -0.75px; width: 1.5px; background: var(--ink); box-shadow: 0 0 0 1px color-mix(in srgb, var(--paper) 60%, transparent); will-change: transform; display: none"})
    this.replaceChildren(this.canvas, this.line)
    this.ended = new AbortController()
    const listen = (name, callback) => view.el.addEventListener(name, callback, {signal: this.ended.signal})
    listen("pointermove", (event) => this.point(event))
    listen("pointerdown", (event) => this.point(event))
    listen("pointerleave", (event) => event.pointerType === "touch" || this.point(null))
    view.repainted.connect(this.fit, this)
    canvases.add(this)
    this.fit()
  }

  disconnectedCallback() {
    cancelAnimationFrame(this.retry)
    if (canvases.delete(this)) {
      this.ended.abort()
      this.view.repainted.disconnect(this.fit, this)
    }
  }

  /** Follow Bokeh, which has just painted the plot, perhaps at another size or on other ranges. */
  fit() {
    const {left, top, width, height} = this.frame = this.view.frame.bbox
    this.style.cssText = `position: absolute; left: ${left}px; top: ${top}px; width: ${width}px; height: ${height}px;
      pointer-events: none; overflow: hidden; contain: strict`
    this.origins = null
    this.awaitsBokeh = false
    this.update()
  }

  update() {
    const {model, frame} = this.view
    const [line] = tagged(model, "cursor") ?? []
    if (line !== undefined) {
      const shift = frame.x_scale.compute(line.location) - this.frame.left
      Object.assign(this.line.style, {display: "", transform: `translateX(${shift}px)`})
    }
    const renderers = model.renderers.filter((renderer) => this.takes(renderer))
    const origins = renderers.flatMap((renderer) => origin(renderer.data_source))
    const same = this.origins?.length === origins.length && origins.every((each, i) => each === this.origins[i])
    // Until Bokeh shows what it has taken back, the last picture stays, so that nothing flashes.
    if (same || this.awaitsBokeh) return
    this.origins = origins
    this.paint(renderers)
  }

  /** Say whether a renderer is painted here. If it holds older data, hide those meanwhile. */
  takes(renderer) {
    const source = renderer.data_source
    const hide = live.has(source.id) && (hidden.has(renderer) || source.get_length() > 0)
    if (hide !== hidden.has(renderer)) {
      hidden[hide ? "add" : "delete"](renderer)
      renderer.setv({visible: !hide}, {sync: false})
      this.awaitsBokeh = !hide
    }
    return live.has(source.id) || (renderer.visible && tagged(source, "frames") !== undefined)
  }

  paint(renderers) {
    const {canvas, frame} = this
    const {x_scales, y_scales} = this.view.frame
    const [width, height] = [frame.width, frame.height].map((side) => Math.round(side * devicePixelRatio))
    canvas.style.visibility = renderers.length > 0 ? "" : "hidden"
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, {width, height})
    const context = canvas.getContext("2d")
    context.reset()
    context.scale(devicePixelRatio, devicePixelRatio)
    // Bokeh paints in the middle of its pixels.
    context.translate(0.5 - frame.left, 0.5 - frame.top)
    for (const {glyph, data_source, x_range_name, y_range_name} of renderers) {
      const scales = {x: x_scales.get(x_range_name).s_compute, y: y_scales.get(y_range_name).s_compute}
      paint(context, glyph, painted(data_source), scales, frame)
    }
  }

  /** Tell the page where the pointer is in the plot's units, with how far its reach is; or that it left. */
  point(event) {
    let place = null
    if (event !== null) {
      const {left, top} = this.getBoundingClientRect()
      const [x, y] = [event.clientX - left + this.frame.left, event.clientY - top + this.frame.top]
      const {x_scale, y_scale} = this.view.frame
      const reach = (scale, at) => Math.abs(scale.invert(at + REACH) - scale.invert(at))
      if (this.frame.contains(x, y)) {
        place = {x: x_scale.invert(x), y: y_scale.invert(y), dx: reach(x_scale, x), dy: reach(y_scale, y)}
      }
    }
    window.dispatchEvent(new CustomEvent("priorpath:point", {detail: {plot: this.view.model.id, place, event}}))
  }
}

customElements.define("priorpath-canvas", PlotCanvas)
