// A tick's label in few digits: 20000 and 8e5, where Bokeh would write 8.000e+5.
const rounded = Number(tick.toPrecision(8))
const size = Math.abs(rounded)
const isPlain = size === 0 || (size >= 1e-3 && size < 1e5)
return isPlain ? String(rounded) : rounded.toExponential().replace("e+", "e")
