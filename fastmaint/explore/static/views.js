// Text and tables. Whatever the server sends goes in as text, and never as markup.

const WARNING = "Warning: ";

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child != null));
  return node;
}

// JSON has no infinity.
export const number = (value) => (value === "inf" ? Infinity : value ?? NaN);

export function remark(text, className = "note") {
  return element("p", { className: text.startsWith(WARNING) ? "warning" : className }, text);
}

export function table(rows, hasHeader = true) {
  const line = (row, i) =>
    element("tr", {}, ...row.map((cell) => element(hasHeader && !i ? "th" : "td", {}, cell)));
  return element("table", {}, ...rows.map(line));
}

export function studyNotes(notes) {
  const plain = notes.filter((note) => !note.startsWith(WARNING)).map((note) => remark(note));
  const folded = element("details", {}, element("summary", {}, "How the input was read"), ...plain);
  return plain.length ? [folded] : [];
}

export const warnings = (texts) =>
  texts.filter((text) => text.startsWith(WARNING)).map((text) => remark(text));

export function lead(summary) {
  return [element("p", { className: "advice" }, summary.advice), ...warnings(summary.further)];
}

export function rest(summary) {
  const further = summary.further.filter((text) => !text.startsWith(WARNING));
  return [
    element("div", {}, ...further.map((text) => remark(text, ""))),
    table(summary.figures, false),
    table(summary.table),
    element("div", {}, ...summary.notes.map((text) => remark(text))),
  ];
}

// The inputs that differ, the advice and the figures of two scenarios.
export function comparison(pinned, now) {
  const rows = [["", "Pinned", "Now"]];
  for (const [label, text] of pinned.inputs) {
    const own = now.inputs.get(label) ?? "";
    if (own !== text) rows.push([label, text || "none", own || "none"]);
  }
  rows.push(["Advice", pinned.summary.advice, now.summary.advice]);
  const figures = new Map(now.summary.figures);
  for (const [label, text] of pinned.summary.figures) rows.push([label, text, figures.get(label) ?? ""]);
  return [element("p", {}, now.pinned ?? ""), table(rows)];
}

const JOBS = { interval: "Inspect", period: "Replace" };

// A programme's tasks under their packages. `lock` takes a row's label, and its tasks or null.
export function packages({ rows, packages, left_out }, locked, lock) {
  const choices = [...packages, ["inf", "never"]];
  const task = (row, job) => {
    const name = `${JOBS[job]} ${row.label}`;
    const tasks = { interval: row.interval, period: row.period };
    const options = choices.map(([time, words]) => new Option(words, time, false, time === row[job]));
    const move = element("select", { id: `move ${name}`, ariaLabel: `Move: ${name}` }, ...options);
    move.onchange = () => lock(row.label, { ...tasks, [job]: choices[move.selectedIndex][0] });
    const box = element("input", { type: "checkbox", id: `lock ${name}`, ariaLabel: `Lock: ${name}` });
    box.checked = locked.has(row.label);
    box.onchange = () => lock(row.label, box.checked ? tasks : null);
    const lacks = row.lacks ? element("span", { className: "note" }, ` (lacks ${row.lacks})`) : null;
    const words = element("span", {}, name, lacks);
    return element("div", { className: "task" }, words, move, element("label", {}, box, " Lock"));
  };
  const groups = choices.flatMap(([time, words]) => {
    const tasks = Object.keys(JOBS).flatMap((job) =>
      rows
        .filter((row) => row[job] === time && (job === "period" || row.can_inspect || time !== "inf"))
        .map((row) => task(row, job)),
    );
    const title = time === "inf" ? "Not planned" : words[0].toUpperCase() + words.slice(1);
    const heading = element("summary", {}, `${title} (${tasks.length})`);
    return tasks.length ? [element("details", { open: true }, heading, ...tasks)] : [];
  });
  const cut = `${left_out} more failure modes are not shown. The task list has them all.`;
  return left_out ? [...groups, remark(WARNING + cut)] : groups;
}
