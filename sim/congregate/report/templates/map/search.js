// Finding stops by what people type. Only letters and digits count, so that a name is found
// whatever its case, accents, apostrophes and punctuation, and however its streets are joined.
const PLAIN_LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i" };
const BETWEEN_STREETS = /[&,;/+@()]|(?<=\s)(?:and|at|y|et|und)(?=\s)/;

// The parts of a name, such as its two streets, each as words with one space between them.
function nameParts(name) {
  const plain = name.replace(/['’‘ʼʻ`´]/g, "").normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase()
    .replace(/\p{L}/gu, letter => PLAIN_LETTERS[letter] ?? letter);
  return `${plain} `.split(BETWEEN_STREETS).map(part => part.match(/[\p{L}\p{N}]+/gu)?.join(" ")).filter(Boolean);
}

// The stops that pass the strictest test that any of them passes, in their own order.
function matchingStops(stops, text) {
  const parts = nameParts(text), whole = parts.join(" ");
  if (!whole) return [];
  const named = stops.map(stop => ({ stop, name: nameParts(stop.name).join(" ") }));
  const tests = [
    ({ stop, name }) => name === whole || stop.key === text.trim(),
    ({ name }) => parts.every(part => ` ${name} `.includes(` ${part} `)),
    ({ name }) => whole.split(" ").every(word => name.includes(word)),
    ({ name }) => whole.split(" ").every(word => name.replaceAll(" ", "").includes(word)),
  ];
  const strictest = tests.find(test => named.some(test));
  return strictest ? named.filter(strictest).map(({ stop }) => stop) : [];
}
