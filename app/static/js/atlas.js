// The atlas's heat map: equal cells, marks and the paths. A pointer or the arrow keys pick a cell.

import {brief, clamp, h, set, svg, throttle} from "./dom.js"
import {legs} from "./editor/geometry.js"

const POINT_MS = 60
// A hidden or collapsed map has no room inside its margins.
const LEAST_PIXELS = 120
const KEYS = {ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [1, 0], ArrowDown: [-1, 0]}
const AXES = [null, "↑ η, smoothing", "↑ ϑ, scale"]
const HELP = "Atlas. The arrow keys go from cell to cell, and Enter makes the cell a waypoint."

/** Return the fractional index of a value among ascending nodes. */
function indexOf(nodes, value) {
  const next = clamp(nodes.findLastIndex((node) => node <= value) + 1, 1, nodes.length - 1)
  return next - 1 + (value - nodes[next - 1]) / (nodes[next] - nodes[next - 1])
}

export function mount(root, link) {
  let map = null
  let state = {paths: [], place: null}
  // The cell that the user has gone to. Until there is one, the server names it.
  let chosen = null
  let frame = null

  const layers = Object.fromEntries(
    ["cells", "axes", "marks", "pointer", "routes"].map((name) => [name, svg("g", {"class": name})]))
  const sendPoint = throttle(link.send, POINT_MS)
  const node = svg("svg", {
    "tabindex": 0, "role": "application", "aria-label": HELP,
    onpointermove: (event) => go(under(event)),
    onclick: (event) => pick(under(event)),
    onkeydown: (event) => {
      if (map === null || current() === null) return
      if (event.key in KEYS) {
        const lengths = [map.size.length, map.r.length]
        go(current().map((index, i) => clamp(index + KEYS[event.key][i], 0, lengths[i] - 1)))
      } else if (event.key === "Enter" || event.key === " ") {
        pick(current())
      } else {
        return
      }
      event.preventDefault()
    },
  }, Object.values(layers))
  root.append(h("div", {"class": "sheet"}, node))

  const inside = (place) =>
    place !== null && place[0] >= 0 && place[0] < map.size.length && place[1] >= 0 && place[1] < map.r.length
  const current = () => [chosen, state.place].find(inside) ?? null
  const x = (column) => frame.left + (column + 0.5) * frame.wide
  const y = (row) => frame.bottom - (row + 0.5) * frame.high
  const square = (row, column, attributes = {}) =>
    svg("rect", {x: x(column - 0.5), y: y(row + 0.5), width: frame.wide, height: frame.high, ...attributes})

  function under(event) {
    if (frame === null) return null
    const {left, top} = node.getBoundingClientRect()
    const place = [(frame.bottom - event.clientY + top) / frame.high, (event.clientX - left - frame.left) / frame.wide]
      .map(Math.floor)
    return inside(place) ? place : null
  }

  function go(place) {
    if (place === null || String(place) === String(chosen)) return
    chosen = place
    sendPoint({type: "point", row: place[0], column: place[1]})
    drawPointer()
  }

  function pick(place) {
    if (place === null) return
    go(place)
    link.send({type: "pick", row: place[0], column: place[1]})
  }

  function drawPointer() {
    const place = frame && current()
    layers.pointer.replaceChildren(...(place ? [square(...place), square(...place)] : []))
  }

  function drawAxes({left, right, top, bottom, em, wide, high}) {
    const text = (across, up, anchor, words, kind = "") =>
      svg("text", {"x": across, "y": up, "text-anchor": anchor, "class": kind}, words)
    const stride = (room, need) => 2 ** Math.max(0, Math.ceil(Math.log2(need / room)))
    const [columns, rows] = [stride(wide, 3.5 * em), stride(high, 2.4 * em)]
    const border = x(indexOf(map.r, 1))
    layers.axes.replaceChildren(
      svg("rect", {"class": "outline", "x": left, "y": top, "width": right - left, "height": bottom - top}),
      svg("path", {"class": "border", "d": `M${border},${top}V${bottom}`}),
      ...map.r.flatMap((r, j) => (j % columns ? [] : [text(x(j), bottom + 1.3 * em, "middle", brief(r))])),
      ...map.size.flatMap((size, i) => (i % rows ? [] : [text(left - 4, y(i) + 0.35 * em, "end", brief(size, 2))])),
      text(0, 1.3 * em, "start", AXES[map.axis], "title"),
      text(right, 1.3 * em, "end", map.title, "title"),
      text(right, bottom + 2.8 * em, "end", "r, shape →", "title"),
      text(border, bottom + 2.8 * em, "middle", "← not convex · convex →"),
    )
  }

  function drawMarks() {
    const s = Math.min(frame.wide, frame.high, 24) / 4
    const shapes = {
      differs: `M${-0.6 * s},0a${0.6 * s},${0.6 * s} 0 1 0 0,-0.01Z`,
      unconverged: `M${-s},${-s}L${s},${s}M${-s},${s}L${s},${-s}`,
      skipped: `M${-s},${s}L${s},${-s}`,
    }
    layers.marks.replaceChildren(...Object.entries(map.marks).flatMap(([kind, places]) => places.map(([row, column]) =>
      svg("path", {"data-mark": kind, "d": shapes[kind], "transform": `translate(${x(column)},${y(row)})`}))))
  }

  /** Draw the paths as they fall on this plane. What lies outside it is drawn on its edge. */
  function drawPaths() {
    if (frame === null) return
    const logs = map.size.map(Math.log)
    const place = (psi) => [
      clamp(x(indexOf(map.r, psi[0])), frame.left, frame.right),
      clamp(y(indexOf(logs, Math.log(Math.abs(psi[map.axis])))), frame.top, frame.bottom),
    ].map((value) => value.toFixed(1)).join(",")
    layers.routes.replaceChildren(...state.paths.map((path) => svg("g", {style: `color: ${path.colour}`},
      legs(path).filter(({jump, points}) => !jump && points[0][0] > 0).map(({points}) =>
        ["halo", "leg"].map((kind) => svg("polyline", {"class": kind, "points": points.map(place).join(" ")}))),
      path.waypoints.map((psi, i) => psi[0] > 0 &&
        svg("g", {"class": "handle", "data-atlas-waypoint": `${path.name}${i + 1}`, "transform": `translate(${place(psi)})`},
          svg("circle", {"class": "dot"}), svg("text", {}, `${path.name}${i + 1}`))))))
  }

  function draw() {
    const {width, height} = node.getBoundingClientRect()
    if (map === null || Math.min(width, height) < LEAST_PIXELS) {
      frame = null
      Object.values(layers).forEach((layer) => layer.replaceChildren())
      return
    }
    const em = parseFloat(getComputedStyle(node).fontSize) || 11
    const [left, right, top, bottom] = [4.2 * em, width - em, 2.2 * em, height - 3.3 * em]
    frame = {left, right, top, bottom, em, wide: (right - left) / map.r.length, high: (bottom - top) / map.size.length}
    layers.cells.replaceChildren(...map.colours.flatMap((colours, row) => colours.map((fill, column) =>
      set(square(row, column, {fill: fill ?? "transparent"}), {"data-cell": `${row},${column}`}))))
    drawAxes(frame)
    drawMarks()
    drawPaths()
    drawPointer()
  }

  link.onState((next) => {
    state = next
    drawPaths()
    drawPointer()
  })
  link.onBulk((next) => {
    map = next
    draw()
  })
  new ResizeObserver(draw).observe(node)
}
