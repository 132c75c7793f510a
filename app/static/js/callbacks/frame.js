// Show the row of `frames` at the cursor. Arguments: frames, shown, line, hold.
const times = frames.data.t
const index = window.priorpath.locate(times, line.location, hold)

function row(column) {
  if (column.dimension !== 2) return column[index]
  const width = column.shape[1]
  const Plain = column.dtype === "float32" ? Float32Array : Float64Array
  return Plain.from({length: width}, (_, j) => column[index * width + j])
}

for (const source of shown) {
  const last = source.shownFrame
  if (last?.index === index && last.times === times && last.data === source.data) continue
  const names = Object.keys(source.data)
  const fixed = names.find((name) => !(name in frames.data))
  const length = fixed === undefined ? null : source.data[fixed].length
  const data = {...source.data}
  for (const name of names.filter((name) => name in frames.data)) {
    const values = times.length > 0 ? row(frames.data[name]) : []
    // The axis of a new problem can arrive before its frames.
    const fits = length === null || values.length === length
    data[name] = fits ? values : new Float32Array(length).fill(NaN)
  }
  source.shownFrame = {index, times, data}
  source.data = data
  source.shownFrame.data = source.data
}
