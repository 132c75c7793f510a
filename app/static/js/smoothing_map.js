// The cross-validation map, with a point that reports while it is held. Positions are shares of
// each axis, from the middle of the first cell to the middle of the last.

import {brief, clamp, set, svg, throttle} from "./dom.js"

const LIVE_MS = 50
const KEY_STEP = 1 / 38

export function mount(root, link) {
  let state = null
  let bulk = null
  let point = [0.5, 0.5]
  let held = false
  let frame = null

  const cells = svg("g", {"shape-rendering": "crispEdges"})
  const marks = svg("g", {"pointer-events": "none"})
  const axes = svg("g")
  const name = svg("text")
  const handle = svg("g", {
    "class": "handle", "tabindex": 0, "role": "application", "data-map-point": true,
    "aria-label": "Point on the cross-validation map. The arrow keys move it.", onkeydown: nudge,
  }, svg("circle", {"class": "reach", "r": 18}), svg("circle", {"class": "dot", "r": 11}), name)
  const surface = svg("g", {
    style: "cursor: crosshair",
    onpointerdown: grab, onpointermove: drag, onpointerup: release, onpointercancel: release,
  }, cells, marks, handle)
  // Touch-action has no effect on the elements inside an SVG.
  const picture = svg("svg", {style: "position: absolute; inset: 0; width: 100%; height: 100%; overflow: visible; touch-action: none"}, axes, surface)
  root.style.cssText = "position: relative; height: 100%; min-height: 120px"
  root.append(picture)

  const send = (live) => link.send({x: point[0], y: point[1], live})
  const report = throttle(() => send(true), LIVE_MS)
  const toX = (share) => frame.left + frame.across * (0.5 + share * (state.columns - 1))
  const toY = (share) => frame.bottom - frame.up * (0.5 + share * (state.rows - 1))

  function grab(event) {
    if (event.button !== 0 || frame === null) return
    held = true
    surface.setPointerCapture(event.pointerId)
    if (!handle.contains(event.target)) drag(event)
  }

  function drag(event) {
    if (!held) return
    const box = picture.getBoundingClientRect()
    const x = (event.clientX - box.left - toX(0)) / (toX(1) - toX(0))
    const y = state.shape ? (event.clientY - box.top - toY(0)) / (toY(1) - toY(0)) : 0.5
    held = "moved"
    place([x, y])
    report()
  }

  function release() {
    report.cancel()
    if (held === "moved") send(false)
    held = false
  }

  function nudge(event) {
    const step = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1]}[event.key]
    if (!step) return
    event.preventDefault()
    place(point.map((share, axis) => share + KEY_STEP * step[axis]))
    send(false)
  }

  function place(shares) {
    point = shares.map((share) => clamp(share, 0, 1))
    if (frame) set(handle, {transform: `translate(${toX(point[0])} ${toY(point[1])})`})
  }

  const text = (words, x, y, anchor = "middle", more = {}) =>
    svg("text", {x, y, "text-anchor": anchor, "dominant-baseline": "central", ...more}, words)

  function drawAxes(em) {
    const [low, high] = state.variances.map(Math.log10)
    const width = toX(1) - toX(0)
    const stride = Math.ceil((high - low) / Math.max(width / (5 * em), 1))
    const parts = [text("λ², the process variance", toX(0.5), frame.bottom + 2.4 * em)]
    for (let power = stride * Math.ceil(low / stride); power <= high; power += stride) {
      const x = toX((power - low) / (high - low))
      parts.push(
        svg("path", {"class": "outline", "d": `M${x} ${frame.bottom}v4`}),
        text(brief(10 ** power), x, frame.bottom + 1.1 * em),
      )
    }
    if (state.shape) {
      const {low, high, label} = state.shape
      for (const share of [0, 0.5, 1]) {
        parts.push(
          svg("path", {"class": "outline", "d": `M${frame.left} ${toY(share)}h-4`}),
          text(brief(low + share * (high - low)), frame.left - 6, toY(share), "end"),
        )
      }
      parts.push(text(label, 0, 0, "middle", {transform: `translate(${0.7 * em} ${toY(0.5)}) rotate(-90)`}))
    }
    axes.replaceChildren(...parts)
  }

  function draw() {
    const {width, height} = root.getBoundingClientRect()
    if (state?.columns === undefined || width === 0) return
    const em = parseFloat(getComputedStyle(picture).fontSize)
    const left = state.shape ? 4.4 * em : em
    const bottom = height - 3.2 * em
    frame = {left, bottom, across: (width - left - em) / state.columns, up: (bottom - 6) / state.rows}
    drawAxes(em)
    const rectangles = []
    const signs = []
    for (let index = 0; index < state.columns * state.rows; index += 1) {
      const [colour, words] = bulk?.cells[index] ?? []
      const x = left + frame.across * Math.floor(index / state.rows)
      const y = bottom - frame.up * (1 + (index % state.rows))
      const shape = {x, y, "width": frame.across, "height": frame.up, "data-cell": words ?? false}
      rectangles.push(svg("rect", {...shape, fill: colour ?? "var(--rule)"}, words && svg("title", {}, words)))
      if (colour === null) signs.push(text("✕", x + frame.across / 2, y + frame.up / 2))
    }
    if (bulk?.best) {
      signs.push(text("★", toX(bulk.best[0]), toY(bulk.best[1]), "middle", {style: "fill: #000; font-size: 1.5em"}))
    }
    cells.replaceChildren(...rectangles)
    marks.replaceChildren(...signs)
    place(point)
  }

  link.onState((next) => {
    const layout = (each) => JSON.stringify([each?.variances, each?.shape])
    const changed = layout(next) !== layout(state)
    state = next
    if (state.columns === undefined) return
    handle.style.color = state.colour
    name.textContent = state.letter
    if (changed) draw()
    if (!held) place(state.point)
  })
  link.onBulk((next) => { bulk = next; draw() })
  const observer = new ResizeObserver(draw)
  observer.observe(root)
  link.signal.addEventListener("abort", () => observer.disconnect())
}
