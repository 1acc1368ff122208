// Loads the fields that packing.py wrote, on demand, and remembers the latest.

const MISSING = 65535;
const VALUES_REMEMBERED = 24e6;
const loaded = new Map();
const awaited = new Map();

window.deliver = ([name, packed]) => awaited.get(name)?.(packed);

function loadScript(name) {
  const script = document.createElement("script");
  return new Promise((resolve, reject) => {
    awaited.set(name, resolve);
    script.src = `${report.edition}/${encodeURIComponent(name)}.js`;
    script.onload = script.onerror = () => reject(new Error(`${script.getAttribute("src")} is missing or damaged.`));
    document.head.append(script);
  }).finally(() => {
    script.remove();
    awaited.delete(name);
  });
}

async function unpack({ base, perUnit, bytes }) {
  const text = atob(bytes);
  const deflated = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) deflated[n] = text.charCodeAt(n);
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const values = new Float32Array(planes.length / 2);
  for (let n = 0, count = 0; n < values.length; n++) {
    count = (count + planes[n] + 256 * planes[values.length + n] - 128) & 0xffff;
    values[n] = count === MISSING ? NaN : (base + count) / perUnit;
  }
  return values;
}

function loadFile(name, size) {
  let entry = loaded.get(name);
  if (!entry) {
    entry = { size, values: loadScript(name).then(unpack) };
    entry.values.catch(() => loaded.delete(name));
  }
  loaded.delete(name);
  loaded.set(name, entry);
  let total = [...loaded.values()].reduce((sum, each) => sum + each.size, 0);
  for (const [oldest, each] of loaded) {
    if (total <= VALUES_REMEMBERED || awaited.has(oldest)) break;
    loaded.delete(oldest);
    total -= each.size;
  }
  return entry.values;
}

// A field for each panel, with rows from the south.
async function loadFrame(name, frame) {
  const { panels, rows, columns, stride, perFile } = report.series[name];
  const size = rows * columns;
  const file = await loadFile(`${name}.${Math.floor(frame / perFile)}`, perFile * panels * size);
  return Array.from({ length: panels }, (_, panel) => {
    const first = ((frame % perFile) * panels + panel) * size;
    return { rows, columns, stride, values: file.subarray(first, first + size) };
  });
}
