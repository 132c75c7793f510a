// Tells the server where the pointer is in its plots, and shows its answer beside the pointer.

import {clamp, h, throttle} from "./dom.js"

const REPORT_MS = 80
const GAP = 16

export function mount(root, link) {
  let plots = []
  let html = ""
  let pointer = null
  const tip = h("div", {"class": "html tip", "popover": "manual", "role": "tooltip"})
  root.append(tip)
  const report = throttle(link.send, REPORT_MS)

  function draw() {
    const shown = pointer !== null && html !== ""
    if (tip.isConnected) tip.togglePopover(shown)
    if (!shown) return
    const {offsetWidth: width, offsetHeight: height} = tip
    const [x, y] = [pointer.clientX, pointer.clientY]
    const left = x + GAP + width < innerWidth ? x + GAP : Math.max(x - GAP - width, 0)
    tip.style.translate = `${left}px ${clamp(y + GAP, 0, innerHeight - height)}px`
  }

  function point({plot, place, event}) {
    if (place === null && pointer === null) return
    pointer = place && event
    report({plot, ...place})
    draw()
  }

  link.onState((state) => {
    plots = state.plots
    if (html !== state.html) html = tip.innerHTML = state.html
    draw()
  })
  const {signal} = link
  window.addEventListener("priorpath:point", ({detail}) => plots.includes(detail.plot) && point(detail), {signal})
  // A finger never leaves a plot, so a touch elsewhere ends its pointing.
  window.addEventListener("pointerdown", () => point({place: null}), {signal, capture: true})
}
