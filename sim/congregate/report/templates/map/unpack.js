// Reads what packing.py wrote.
async function unpack(text) {
  const binary = atob(text), packed = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) packed[i] = binary.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let at = 4 + new DataView(bytes.buffer).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(bytes.subarray(4, at)), (_, value) => {
    if (value?.$array === undefined) return value;
    const n = value.$array, array = new Int32Array(n);
    for (let i = 0, sum = 0; i < n; i++, at++) {
      const folded = bytes[at] | bytes[at + n] << 8 | bytes[at + 2 * n] << 16 | bytes[at + 3 * n] << 24;
      array[i] = sum += (folded >>> 1) ^ -(folded & 1);
    }
    at += 3 * n;
    return array;
  });
}
