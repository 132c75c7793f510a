// One plane of the editor: r across, and log |η| or log ϑ up.

import {brief, clamp, set, svg} from "../dom.js"
import {ETA, LEAST_NEGATIVE_ETA, NEGATIVE_END, POSITIVE_START, R} from "./box.js"
import {at, legs} from "./geometry.js"
import {evenTicks, logTicks} from "./ticks.js"

const TITLES = [null, ["η", "smoothing", "η rounds the penalty's corner at zero; smaller is sparser. For r < 0 the axis shows −η."],
  ["ϑ", "scale", "ϑ is the typical size of the variances; smaller shrinks more."]]
const MARKS = {fold: "M-5,-4H5L0,5Z", nonconvex: "M0,-5L5,0L0,5L-5,0Z", jump: "M-4,-4H4V4H-4Z"}
const EVENTS = {fold: "Fold", nonconvex: "Leaves the convex zone", jump: "Jump"}
const KEYS = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1]}
const MOST_MARKS = 60
// A press that moves less than this many pixels is a click.
const STILL = 2
const SNAP = 3
// The pixels of a wheel's turn that zoom by a factor of e, and those of a wheel that counts in lines.
const WHEEL_PIXELS = 500
const LINE_PIXELS = 33

export class Plane {
  /** `edits` has move(name, index, psi, live), append(psi), remove(name, index) and look(moves by axis). */
  constructor(axis, edits) {
    this.axis = axis
    this.edits = edits
    this.handles = new Map()
    this.curves = new Map()
    this.layers = Object.fromEntries(
      ["terrain", "frame", "curves", "cursors", "handles", "hint"].map((name) => [name, svg("g", {"class": name})]))
    this.node = svg("svg", {
      "class": "plane", "role": "group", "aria-label": `Plane of r and ${TITLES[axis][0]}`,
      onpointerdown: (event) => this.grab(event),
      onpointermove: (event) => (this.panning ? this.pan(event) : this.drag(event, true)),
      onwheel: (event) => this.zoom(event),
      // A finger scrolls the page, unless the plane has been zoomed by hand.
      ontouchstart: (event) => this.box.byHand && event.preventDefault(),
      onpointerup: (event) => this.drag(event, false),
      onpointercancel: () => this.release(),
      onlostpointercapture: () => this.release(),
      ondblclick: (event) => this.held || this.overHandle(event) || edits.append(this.under(event, this.activeEnd)),
    }, Object.values(this.layers))
  }

  x = (r) => this.left + this.box.across(r) * this.width
  y = (value) => this.top + (1 - this.box.up(this.axis, value)) * this.height
  place = (psi) => `${this.x(psi[0]).toFixed(1)},${this.y(psi[this.axis]).toFixed(1)}`

  overHandle(event) {
    return this.node.getRootNode().elementFromPoint(event.clientX, event.clientY)?.closest(".handle")
  }

  shares(event, offset = [0, 0]) {
    // Measuring in a drag would have the browser lay out the page twice for each picture.
    const {left, top} = this.held?.plane ?? this.node.getBoundingClientRect()
    return [(event.clientX - offset[0] - left - this.left) / this.width, 1 - (event.clientY - offset[1] - top - this.top) / this.height]
  }

  under(event, psi, offset) {
    return this.box.nearest(this.axis, ...this.shares(event, offset), psi, this.width / this.height)
  }

  /** Zoom about the pointer; over an axis's labels, that axis alone. At the widest view the page scrolls instead. */
  zoom(event) {
    const [across, up] = this.shares(event)
    if (this.held || up > 1) return
    const factor = Math.exp(event.deltaY * (event.deltaMode === 0 ? 1 : LINE_PIXELS) / WHEEL_PIXELS)
    const moves = {}
    if (across >= 0) moves[R] = {factor, about: clamp((across - POSITIVE_START) / (1 - POSITIVE_START), 0, 1)}
    if (up >= 0) moves[this.axis] = {factor, about: up}
    if (this.edits.look(moves)) event.preventDefault()
  }

  grab(event) {
    if (event.button !== 0 || this.held || (event.pointerType === "touch" && !this.box.byHand)) return
    this.panning = {from: event, began: false}
    this.node.setPointerCapture(event.pointerId)
  }

  pan(event) {
    const {from, began} = this.panning
    const [right, down] = [event.clientX - from.clientX, event.clientY - from.clientY]
    if (event.pointerId !== from.pointerId || (!began && Math.hypot(right, down) <= STILL)) return
    this.panning = {from: event, began: true}
    this.edits.look({[R]: {shift: right / (this.width * (1 - POSITIVE_START))}, [this.axis]: {shift: -down / this.height}})
  }

  drag(event, live) {
    const held = this.held
    if (!held || event.pointerId !== held.pointer) return
    if (held.last || Math.hypot(event.clientX - held.from[0], event.clientY - held.from[1]) > STILL) {
      held.last = this.under(event, held.psi, held.offset)
      if (live) this.edits.move(held.name, held.index, held.last, true)
    }
    if (!live) this.release()
  }

  release() {
    const held = this.held
    this.held = this.panning = null
    if (held) this.edits.move(held.name, held.index, held.last ? this.snapped(held) : held.psi, false)
  }

  /** Put a waypoint that is dropped on another, or on its old place, exactly there: only equal ends compare. */
  snapped({name, index, psi, last}) {
    const others = [...this.handles].filter(([key]) => key !== `${name}${index + 1}`).map(([, node]) => node.psi)
    const near = [psi, ...others].find((other) => other[R] * last[R] > 0 &&
      Math.hypot(this.x(other[R]) - this.x(last[R]), this.y(other[this.axis]) - this.y(last[this.axis])) < SNAP)
    return near ? last.with(R, near[R]).with(this.axis, near[this.axis]) : last
  }

  handle(name, index) {
    const node = svg("g", {"class": "handle", "data-waypoint": `${name}${index + 1}`, "tabindex": 0, "role": "button"},
      svg("circle", {"class": "reach", "r": 15}), svg("circle", {"class": "dot"}), svg("text", {}, `${name}${index + 1}`))
    const settle = () => {
      if (node.nudged) this.edits.move(name, index, node.psi, false)
      node.nudged = false
    }
    return set(node, {
      onpointerdown: (event) => {
        if (event.button !== 0 || this.held) return
        const {left, top, width, height} = node.firstChild.getBoundingClientRect()
        const from = [event.clientX, event.clientY]
        const offset = [from[0] - left - width / 2, from[1] - top - height / 2]
        this.held = {name, index, psi: node.psi, pointer: event.pointerId, from, offset, plane: this.node.getBoundingClientRect()}
        this.node.setPointerCapture(event.pointerId)
      },
      // Chromium ignores touch-action inside an SVG, and would scroll the page instead.
      ontouchstart: (event) => event.preventDefault(),
      onkeydown: (event) => {
        if (event.key in KEYS) {
          const steps = KEYS[event.key].map((step) => step * (event.shiftKey ? 5 : 1))
          node.nudged = true
          this.edits.move(name, index, this.box.nudged(this.axis, node.psi, ...steps), true)
          event.preventDefault()
        } else if (event.key === "Delete") {
          this.edits.remove(name, index)
        }
      },
      onkeyup: settle,
      onblur: settle,
    })
  }

  /** Draw the axes and the regions, which change only with the size and the box. */
  drawFrame(box, terrain) {
    const {width, height} = this.node.getBoundingClientRect()
    const em = parseFloat(getComputedStyle(this.node).fontSize) || 11
    const described = JSON.stringify([width, height, em, box, terrain?.serial])
    this.box = box
    if (described === this.described) return
    const [low, high] = box.view[this.axis]
    const label = (value) => (value < 0.01 ? value.toExponential() : brief(value, 6))
    const values = logTicks([low, high], Math.max((height - 3.6 * em) / (1.9 * em), 2))
    const letters = Math.max(4, ...values.map((value) => label(value).length))
    Object.assign(this, {described, em, left: (0.9 + 0.6 * letters) * em, top: 1.7 * em})
    this.curves.clear()
    this.width = Math.max(width - this.left - 12, 10)
    this.height = Math.max(height - this.top - 1.9 * em, 10)
    const {axis, left, top, x, y} = this
    const [right, bottom] = [left + this.width, top + this.height]
    const [gapStart, gapEnd] = [NEGATIVE_END, POSITIVE_START].map((share) => left + share * this.width)
    const area = (kind, x0, x1, y0, y1, hint) =>
      svg("rect", {"class": kind, "x": x0, "y": y0, "width": Math.max(x1 - x0, 0), "height": y1 - y0}, hint && svg("title", {}, hint))
    const text = (at, anchor, words, kind = "") => svg("text", {"x": at[0], "y": at[1], "text-anchor": anchor, "class": kind}, words)

    const shapes = [-1, ...evenTicks(box.view[R], Math.max((right - gapEnd) / (3.4 * em), 2))]
    const forbidden = "Forbidden: r > 0 needs η > 0, and r < 0 needs η < −3/2. A leg across is a jump."
    const convexStart = clamp(x(1), gapEnd, right)
    const [symbol, name, hint] = TITLES[axis]
    const hatch = `hatch${axis}`
    const barred = [area("forbidden", gapStart, gapEnd, top, bottom, forbidden)]
    if (axis === ETA) barred.push(area("forbidden", left, gapStart, clamp(y(LEAST_NEGATIVE_ETA), top, bottom), bottom, forbidden))
    this.layers.frame.replaceChildren(
      svg("pattern", {id: hatch, width: 6, height: 6, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)"},
        svg("path", {"class": "hatch", "d": "M3,0V6"})),
      svg("clipPath", {id: `whole${axis}`}, area("", left - 2, right + 2, top - 2, bottom + 2)),
      svg("clipPath", {id: `positive${axis}`}, area("", gapEnd - 2, right + 2, top - 2, bottom + 2)),
      area("convex", convexStart, right, top, bottom, "For r ≥ 1 the objective is convex, with one minimum."),
      ...barred.map((node) => set(node, {fill: `url(#${hatch})`})),
      ...values.flatMap((value) => [
        svg("path", {"class": "rule", "d": `M${left},${y(value)}H${right}`}),
        text([left - 4, y(value) + 0.35 * em], "end", label(value)),
      ]),
      ...shapes.flatMap((r) => [
        svg("path", {"class": "rule", "d": `M${x(r)},${top}V${bottom}`}),
        text([x(r), bottom + 1.3 * em], "middle", String(r).replace("-", "−")),
      ]),
      area("outline", left, right, top, bottom),
      text([right - 5, bottom - 0.5 * em], "end", right - convexStart > 4 * em ? "convex" : ""),
      svg("text", {"x": 0, "y": 1.1 * em, "class": "title"}, `↑ ${symbol}, ${name}`, svg("title", {}, hint)),
      svg("text", {"x": right, "y": 1.1 * em, "class": "title", "text-anchor": "end"}, "r, shape →",
        svg("title", {}, "r sets the penalty's power, p = 2r/(1 + r); smaller is sparser.")),
    )
    this.drawTerrain(terrain, [gapEnd, right, top, bottom])
  }

  /** Draw an atlas: `colours[row][column]` between the edges `r` and `size`. */
  drawTerrain(terrain, [left, right, top, bottom]) {
    const cells = terrain?.axis !== this.axis ? [] : terrain.colours.flatMap((row, i) => row.map((fill, j) => {
      const [x0, x1] = [Math.max(this.x(Math.max(terrain.r[j], 1e-9)), left), Math.min(this.x(terrain.r[j + 1]), right)]
      const [y0, y1] = [Math.max(this.y(terrain.size[i + 1]), top), Math.min(this.y(terrain.size[i]), bottom)]
      return fill && x1 > x0 && y1 > y0 && svg("rect", {x: x0, y: y0, width: x1 - x0, height: y1 - y0, fill})
    })).filter(Boolean)
    if (cells.length > 0) {
      cells.push(svg("title", {}, terrain.label))
    }
    this.layers.terrain.replaceChildren(...cells)
  }

  curve(path) {
    const clip = (points) => `url(#${points.every(([r]) => r > 0) ? "positive" : "whole"}${this.axis})`
    return svg("g", {style: `color: ${path.colour}`},
      legs(path).map(({jump, points}) =>
        svg("polyline", {"class": jump ? "leg jump" : "leg", "points": points.map(this.place).join(" "), "clip-path": clip(points)})),
      path.events.slice(0, MOST_MARKS).filter(({psi}) => this.box.shows(this.axis, psi)).map(({kind, t, psi}) =>
        svg("path", {"class": "event", "data-event": kind, "d": MARKS[kind], "transform": `translate(${this.place(psi)})`},
          svg("title", {}, `${EVENTS[kind]} at t = ${t.toFixed(6)}`))))
  }

  /** Draw the paths, the last of which is the active one. */
  drawPaths(paths, showHint) {
    const active = paths.at(-1)
    this.activeEnd = active?.waypoints.at(-1)
    // A drag changes one path, and the others keep their nodes.
    this.curves = new Map(paths.map((path) => [path, this.curves.get(path) ?? this.curve(path)]))
    const curves = [...this.curves].map(([path, node]) => set(node, {"class": path === active && "active"}))
    for (const node of [...this.layers.curves.children]) if (!curves.includes(node)) node.remove()
    curves.forEach((node, i) => this.layers.curves.children[i] === node || this.layers.curves.insertBefore(node, this.layers.curves.children[i] ?? null))

    const wanted = new Map()
    for (const path of paths) {
      path.waypoints.forEach((psi, index) => {
        const key = `${path.name}${index + 1}`
        const node = this.handles.get(key) ?? this.handle(path.name, index)
        node.psi = psi
        // One that is being moved must keep the focus, even beyond the edge.
        const inHand = node.nudged || (this.held?.name === path.name && this.held.index === index)
        wanted.set(key, set(node, {
          "display": !inHand && !this.box.shows(this.axis, psi) && "none",
          "transform": `translate(${this.place(psi)})`, "style": `color: ${path.colour}`,
          "aria-label": `Waypoint ${key}: r ${brief(psi[0])}, η ${brief(psi[1])}, ϑ ${brief(psi[2])}. Arrow keys move it.`,
        }))
      })
    }
    // Moving a node would take its focus, so the others are moved round the focused one.
    for (const [key, node] of this.handles) if (!wanted.has(key)) node.remove()
    this.handles = wanted
    const order = [...wanted.values()]
    const layer = this.layers.handles
    if (order.some((node, i) => layer.children[i] !== node)) {
      const focused = order.indexOf(this.node.getRootNode().activeElement)
      if (focused < 0) layer.append(...order)
      else { order[focused].before(...order.slice(0, focused)); order[focused].after(...order.slice(focused + 1)) }
    }

    const hinted = showHint && active && this.axis === ETA && this.box.shows(ETA, this.activeEnd)
    this.layers.hint.replaceChildren(...(hinted ? [this.hint(order)] : []))
  }

  /** Point at the active path's end from its right, or from below if a handle is in the way. */
  hint(handles) {
    const pixels = (psi) => [this.x(psi[0]), this.y(psi[this.axis])]
    const [x, y] = pixels(this.activeEnd)
    const blocked = handles.map((node) => pixels(node.psi)).some(([u, v]) => u > x && Math.abs(v - y) < 20)
    return blocked
      ? svg("text", {x: x - 0.4 * this.em, y: y + 14 + this.em}, "↑ drag this point")
      : svg("text", {x: x + 17, y: y + 0.35 * this.em}, "← drag this point")
  }

  drawCursors(paths, t) {
    this.layers.cursors.replaceChildren(...paths.map((path) => at(path, t)).filter((psi) => this.box.shows(this.axis, psi))
      .map((psi) => svg("circle", {"r": 4, "transform": `translate(${this.place(psi)})`})))
  }
}
