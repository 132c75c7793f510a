// The cursor's slider. It moves the plots' line here, and tells the server afterwards.

import {clamp, h, locate, set, throttle} from "./dom.js"

const PLAY_SECONDS = 6
const REPORT_MS = 150

export function mount(root, link) {
  let state = null
  let bulk = {stops: [], labels: [], hold: false}
  let t = 1
  let playing = null

  const toValue = (share) => {
    const [low, high] = state.domain
    return state.log ? low * (high / low) ** share : low + share * (high - low)
  }
  const toShare = (value) => {
    const [low, high] = state.domain
    return state.log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low)
  }
  const line = () => link.document.get_model_by_id(state.line)
  const report = throttle(() => link.send({t}), REPORT_MS)

  function readOut() {
    const label = bulk.labels[locate(bulk.stops, toValue(t), bulk.hold)] ?? ""
    if (readout.textContent !== label) readout.textContent = label
    set(slider, {"aria-valuetext": label || t.toFixed(2)})
  }

  let watched = null
  function draw() {
    const value = toValue(t)
    slider.value = t
    readOut()
    const span = line()
    if (span) {
      span.location = value
      if (watched !== span) {
        // A plot that is built later brings its callback with it, and needs a first call.
        watched = span
        const call = () => setTimeout(() => span.properties.location.change.emit())
        span.properties.js_property_callbacks.change.connect(call)
        call()
      }
    }
    window.dispatchEvent(new CustomEvent("priorpath:cursor", {detail: {line: state.line, t}}))
  }

  function move(share) {
    if (!Number.isFinite(share)) return
    t = clamp(share, 0, 1)
    draw()
    report()
  }

  function step(direction) {
    pause()
    const shares = bulk.stops.map(toShare)
    const ahead = shares.filter((share) => direction * (share - t) > 1e-9)
    const fallback = shares.length > 0 ? (direction + 1) / 2 : t + direction / 50
    move((direction > 0 ? ahead[0] : ahead.at(-1)) ?? fallback)
  }

  function pause() {
    cancelAnimationFrame(playing)
    playing = null
    play.classList.remove("playing")
    play.setAttribute("aria-label", "Play")
  }

  function start() {
    const began = performance.now() - (t < 1 ? t : 0) * PLAY_SECONDS * 1000
    const frame = () => {
      move((performance.now() - began) / (PLAY_SECONDS * 1000))
      if (t < 1) playing = requestAnimationFrame(frame)
      else pause()
    }
    play.classList.add("playing")
    play.setAttribute("aria-label", "Pause")
    playing = requestAnimationFrame(frame)
  }

  const button = (label, kind, onclick) =>
    h("button", {"class": `icon ${kind}`, "aria-label": label, title: label, onclick})
  const play = button("Play", "play", () => (playing === null ? start() : pause()))
  const readout = h("output", {"aria-live": "off"})
  const slider = h("input", {
    "type": "range", "min": 0, "max": 1, "step": "any", "aria-label": "Cursor t",
    "title": "t: how far along the path",
    oninput: () => { pause(); move(Number(slider.value)) },
    onkeydown: (event) => {
      const direction = {ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1}[event.key]
      if (direction) { event.preventDefault(); step(direction) }
    },
  })
  root.append(
    button("Step back", "back", () => step(-1)), play, button("Step forward", "forward", () => step(1)),
    h("i", {}, "t"), slider, readout,
  )

  link.onState((next) => {
    if (state === null || next.moves !== state.moves) t = next.t
    state = next
    draw()
  })
  link.onBulk((next) => { bulk = next; readOut() })

  const listen = (name, callback) =>
    window.addEventListener(name, ({detail}) => callback(detail), {signal: link.signal})
  listen("priorpath:seek", ({line, value}) => {
    if (line === state.line) { pause(); move(toShare(value)) }
  })
  listen("priorpath:delivered", () => watched === null && draw())
  link.signal.addEventListener("abort", pause)
}
