// Reads the binary messages that ui/channel.py packs.

const LENGTH_BYTES = 4

/** Return `sources`, with the columns of each by its id or null for one that Bokeh paints again, and `widgets`. */
export function unpack(buffer) {
  const length = new DataView(buffer).getUint32(0, true)
  const header = new TextDecoder().decode(new Uint8Array(buffer, LENGTH_BYTES, length))
  return JSON.parse(header, (_, value) => {
    if (value?.single === undefined) return value
    const Floats = value.single ? Float32Array : Float64Array
    const size = value.shape.reduce((product, side) => product * side, 1)
    return Object.assign(new Floats(buffer, LENGTH_BYTES + length + value.start, size), {shape: value.shape})
  })
}

/** Return one row of a column that is a list of arrays, or a 2-D array. */
export function row(column, index) {
  if (column.shape?.length !== 2) return column[index]
  const width = column.shape[1]
  const Floats = column.BYTES_PER_ELEMENT === 4 ? Float32Array : Float64Array
  return new Floats(column.buffer, column.byteOffset + index * width * column.BYTES_PER_ELEMENT, width)
}
