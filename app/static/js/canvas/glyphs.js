// Paints Bokeh's glyph models on a 2-D context, as Bokeh would.

// What is shorter than this many pixels cannot be seen, and a long series has much of it.
const UNSEEN = 0.25
const ROOT_3 = Math.sqrt(3)

const polygon = (...corners) => (context, x, y, r) => {
  corners.forEach(([u, v], i) => context[i === 0 ? "moveTo" : "lineTo"](x + r * u, y + r * v))
  context.closePath()
}
const strokes = (...ends) => (context, x, y, r) => ends.forEach(([u, v]) => {
  context.moveTo(x - r * u, y - r * v)
  context.lineTo(x + r * u, y + r * v)
})
const circle = (share) => (context, x, y, r) => {
  context.moveTo(x + share * r, y)
  context.arc(x, y, share * r, 0, 2 * Math.PI)
}
const MARKERS = {
  circle: circle(1),
  dot: circle(0.25),
  square: polygon([-1, -1], [1, -1], [1, 1], [-1, 1]),
  diamond: polygon([0, 1], [2 / 3, 0], [0, -1], [-2 / 3, 0]),
  triangle: polygon([-1, 1 / ROOT_3], [1, 1 / ROOT_3], [0, -2 / ROOT_3]),
  inverted_triangle: polygon([-1, -1 / ROOT_3], [1, -1 / ROOT_3], [0, 2 / ROOT_3]),
  cross: strokes([1, 0], [0, 1]),
  x: strokes([Math.SQRT1_2, Math.SQRT1_2], [Math.SQRT1_2, -Math.SQRT1_2]),
}

const palettes = new WeakMap()
/** Return a palette of "#rrggbb" as the pixels of an ImageData. */
function pixelsOf(palette) {
  if (!palettes.has(palette)) {
    const bytes = palette.flatMap((colour) => [...[1, 3, 5].map((i) => parseInt(colour.slice(i, i + 2), 16)), 255])
    palettes.set(palette, new Uint32Array(Uint8Array.from(bytes).buffer))
  }
  return palettes.get(palette)
}

let scratch = null

/** One glyph with its data. Its methods are named after the types of Bokeh's glyphs. */
class Painter {
  constructor(context, glyph, data, scales, frame) {
    Object.assign(this, {context, glyph, data, scales, frame})
    this.count = Math.min(...Object.values(data).map((column) => column.length))
  }

  /** Return a property as a function of the row. It may be a value or name a column. */
  values(name) {
    const spec = this.glyph[name]
    if (spec?.field !== undefined) return (i) => this.data[spec.field]?.[i] ?? NaN
    return () => (spec?.value === undefined ? spec : spec.value)
  }

  /** Return functions from the row to pixels, for properties whose names start with x or y. */
  places(...names) {
    return names.map((name) => {
      const [values, scale] = [this.values(name), this.scales[name[0]]]
      return (i) => scale(values(i))
    })
  }

  stroke(i = 0) {
    const [colour, alpha, width, dash] = ["color", "alpha", "width", "dash"].map((name) => this.values(`line_${name}`)(i))
    if (colour === null || width === 0) return
    Object.assign(this.context, {strokeStyle: colour, globalAlpha: alpha, lineWidth: width, lineJoin: "bevel"})
    this.context.setLineDash(Array.isArray(dash) ? dash : [])
    this.context.stroke()
  }

  fill(i = 0) {
    const colour = this.values("fill_color")(i)
    if (colour === null) return
    Object.assign(this.context, {fillStyle: colour, globalAlpha: this.values("fill_alpha")(i)})
    this.context.fill()
  }

  Line() {
    const [x, y] = this.places("x", "y")
    let [lastX, lastY] = [NaN, NaN]
    for (let i = 0; i < this.count; i++) {
      const [u, v] = [x(i), y(i)]
      if (Math.abs(u - lastX) + Math.abs(v - lastY) < UNSEEN) continue
      if (Number.isFinite(u + v)) this.context[Number.isFinite(lastX + lastY) ? "lineTo" : "moveTo"](u, v)
      lastX = u
      lastY = v
    }
    this.stroke()
  }

  /** Stroke a line for each row, between the places that four functions give. */
  lines(x0, y0, x1, y1) {
    for (let i = 0; i < this.count; i++) {
      if (!(Math.abs(x1(i) - x0(i)) + Math.abs(y1(i) - y0(i)) > UNSEEN)) continue
      this.context.moveTo(x0(i), y0(i))
      this.context.lineTo(x1(i), y1(i))
    }
    this.stroke()
  }

  Segment() {
    this.lines(...this.places("x0", "y0", "x1", "y1"))
  }

  VSpan() {
    const [x] = this.places("x")
    this.lines(x, () => this.frame.top, x, () => this.frame.bottom)
  }

  HSpan() {
    const [y] = this.places("y")
    this.lines(() => this.frame.left, y, () => this.frame.right, y)
  }

  VArea() {
    const [x, low, high] = this.places("x", "y1", "y2")
    for (let i = 0; i < this.count; i++) this.context.lineTo(x(i), low(i))
    for (let i = this.count - 1; i >= 0; i--) this.context.lineTo(x(i), high(i))
    this.fill()
  }

  Scatter() {
    const [x, y] = this.places("x", "y")
    const [marker, size] = [this.values("marker"), this.values("size")]
    const alike = this.glyph.line_color?.field === undefined
    for (let i = 0; i < this.count; i++) {
      if (Number.isFinite(x(i) + y(i))) (MARKERS[marker(i)] ?? MARKERS.circle)(this.context, x(i), y(i), size(i) / 2)
      if (!alike || i === this.count - 1) {
        this.fill(i)
        this.stroke(i)
        this.context.beginPath()
      }
    }
  }

  Text() {
    const [x, y] = this.places("x", "y")
    const [text, right, down] = ["text", "x_offset", "y_offset"].map((name) => this.values(name))
    const font = ["font_style", "font_size", "font"].map((name) => this.values(`text_${name}`)(0)).join(" ")
    Object.assign(this.context, {font, fillStyle: this.values("text_color")(0), globalAlpha: 1, textBaseline: "bottom"})
    for (let i = 0; i < this.count; i++) this.context.fillText(text(i), x(i) + right(i), y(i) + down(i))
  }

  Image() {
    const [image, x, y, width, height] = ["image", "x", "y", "dw", "dh"].map((name) => this.values(name)(0))
    const {palette, low, high} = this.glyph.color_mapper
    const [rows, columns] = image.shape
    const picture = new ImageData(columns, rows)
    const [pixels, colours] = [new Uint32Array(picture.data.buffer), pixelsOf(palette)]
    const perValue = colours.length / (high - low)
    for (let i = 0; i < pixels.length; i++) {
      pixels[i] = colours[Math.min(Math.max(Math.floor(perValue * (image[i] - low)), 0), colours.length - 1)] ?? 0
    }
    scratch = Object.assign(scratch ?? new OffscreenCanvas(1, 1), {width: columns, height: rows})
    scratch.getContext("2d").putImageData(picture, 0, 0)
    const {context, scales} = this
    context.save()
    context.translate(scales.x(x), scales.y(y))
    context.scale((scales.x(x + width) - scales.x(x)) / columns, (scales.y(y + height) - scales.y(y)) / rows)
    Object.assign(context, {imageSmoothingEnabled: false, globalAlpha: 1})
    context.drawImage(scratch, 0, 0)
    context.restore()
  }
}

/** Paint a glyph. `scales.x` and `scales.y` turn values into pixels, in which `frame` is a box. */
export function paint(context, glyph, data, scales, frame) {
  const painter = new Painter(context, glyph, data, scales, frame)
  context.beginPath()
  if (painter.count > 0) painter[glyph.type]()
}
