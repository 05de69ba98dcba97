// What has been put into the form. It outlives the form, until it has become a job.

export const draft = {
  /** @type {Record<string, string>} */
  values: {},
  /** @type {File[]} */
  files: [],
};

/** Every try at one draft has one key, and so makes one job. */
let last = { contents: "", key: "" };

/**
 * A file that is chosen again takes its own place.
 * @param {Iterable<File>} chosen
 */
export function addFiles(chosen) {
  const files = [...chosen];
  draft.files = [...draft.files.filter((old) => !files.some(({ name }) => name === old.name)), ...files];
}

/** The options stay for the next list. */
export function clearDraft() {
  Object.assign(draft, { values: { ...draft.values, list: "", name: "" }, files: [] });
  last = { contents: "", key: "" };
}

/** The draft as a request, or an error that says what is wrong with it. */
export async function asRequest() {
  const { list = "", name = "", ...options } = draft.values;
  const pasted = list.trim() ? [new File([list], "pasted list")] : [];
  const files = [...pasted, ...draft.files];
  if (files.length === 0) throw new Error("paste a list, or choose a file");
  if (name && !name.trim()) throw new Error("“Name” holds only spaces. Write a name, or leave it empty");
  for (const file of draft.files) await requireReadable(file);

  const contents = JSON.stringify([draft.values, draft.files.map((file) => [file.name, file.size, file.lastModified])]);
  if (contents !== last.contents) last = { contents, key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const label = name.trim() || brief([list.trim(), ...draft.files.map((file) => file.name)].join("\n").trim());
  const given = Object.entries({ ...options, name: label, key: last.key }).filter(([, value]) => value.trim());
  const search = new URLSearchParams([...given, ...files.map((file) => ["file", `${file.size}:${file.name}`])]);
  return { body: new Blob(files), search: `?${search}`, label };
}

/**
 * A browser will not read a file that has changed since it was chosen, and reports that as a lost connection.
 * @param {File} file
 */
async function requireReadable(file) {
  const reader = file.stream().getReader();
  try {
    await reader.read();
    await reader.cancel();
  } catch {
    draft.files = draft.files.filter((other) => other !== file);
    throw new Error(`“${file.name}” has changed since it was chosen, or cannot be read. Choose it again`);
  }
}

/** @param {string} lines */
function brief(lines) {
  const start = [
    ...lines
      .slice(0, 200)
      .replace(/\s*\n\s*/g, ", ")
      .replace(/\p{Cc}/gu, " "),
  ];
  return start.length > 60 ? `${start.slice(0, 59).join("")}…` : start.join("");
}
