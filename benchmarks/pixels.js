// Counts, in `window.watched.pictures`, the frames in which a Bokeh figure's pixels have changed.
// It reads whichever of the figure's canvases were drawn on, so it suits any way of painting.
(name) => {
  const view = Bokeh.index.find_one(Bokeh.documents[0].get_model_by_name(name))
  const within = (node) => [...node.querySelectorAll("*")]
    .flatMap((child) => [child, ...(child.shadowRoot ? within(child.shadowRoot) : [])])
  const canvases = within(view.shadow_el).filter((node) => node.tagName === "CANVAS")
  const drawnOn = new Set()
  for (const canvas of canvases) {
    const context = canvas.getContext("2d")
    const {stroke} = context
    context.stroke = (...values) => { drawnOn.add(canvas); stroke.apply(context, values) }
  }

  // A small copy is enough to tell pictures apart, and costs the browser little to read.
  const copy = new OffscreenCanvas(240, 60).getContext("2d", {willReadFrequently: true})
  function fingerprint(canvas) {
    copy.clearRect(0, 0, 240, 60)
    copy.drawImage(canvas, 0, 0, 240, 60)
    return new Int32Array(copy.getImageData(0, 0, 240, 60).data.buffer).reduce((sum, pixel) => (31 * sum + pixel) | 0)
  }

  const last = new Map(canvases.map((canvas) => [canvas, fingerprint(canvas)]))
  window.watched = {pictures: 0}
  function look() {
    const now = [...drawnOn].map((canvas) => [canvas, fingerprint(canvas)])
    window.watched.pictures += now.some(([canvas, print]) => print !== last.get(canvas))
    now.forEach(([canvas, print]) => last.set(canvas, print))
    drawnOn.clear()
    requestAnimationFrame(look)
  }
  look()
}
