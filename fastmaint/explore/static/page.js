// The page's state, and its requests.

import * as charts from "./charts.js";
import { build } from "./fields.js";
import * as views from "./views.js";

const { element } = views;
const PAGE = crypto.randomUUID();
const PATIENCE_MS = 150; // for an answer under way, before it is called slow or given up as stale
const byId = (id) => document.getElementById(id);

let opened = null; // the study, as the server has described it
let fields = [];
let locked = new Map();
let touched = null; // the field that moved last
let shown = null; // the last good answer
let pinned = null;
let droppedName = null;
let largestFile = 0;

class Refusal extends Error {
  constructor({ error, key }) {
    super(error);
    this.key = key;
  }
}

async function post(route, body, signal) {
  try {
    return await fetch(route, { method: "POST", body, signal });
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new Refusal({ error: "fastmaint does not answer. Is fastmaint explore still running?" });
  }
}

async function* messagesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", piece; !(piece = await reader.read()).done; ) {
    const lines = (rest + piece.value).split("\n");
    rest = lines.pop();
    for (const message of lines.map((line) => JSON.parse(line))) {
      if (message.error) throw new Refusal(message);
      if (!message.stale) yield message;
    }
  }
}

const send = (route, request, signal) => post(route, JSON.stringify({ page: PAGE, ...request }), signal);
const firstOf = async (response) => (await messagesOf(await response).next()).value;

const jobs = new Set();

// Run some work, and say so once it has taken a while.
async function whileWorking(words, work) {
  const job = { words };
  const tell = () => (byId("working").textContent = [...jobs].at(-1)?.words ?? "");
  const timer = setTimeout(() => tell(jobs.add(job)), PATIENCE_MS);
  try {
    return await work((next) => tell((job.words = next)));
  } finally {
    clearTimeout(timer);
    tell(jobs.delete(job));
  }
}

// Only the latest of a run of requests matters. One under way gets a moment to bring what the eye
// needs, so that a quick model follows a slider all the way; then it is dropped.
class Latest {
  constructor(work) {
    this.work = work;
  }

  ask(...given) {
    this.waiting = given;
    if (!this.isBusy) this.next();
  }

  drop() {
    this.waiting = null;
    this.control?.abort();
  }

  next() {
    const [given, control] = [this.waiting, new AbortController()];
    this.drop();
    Object.assign(this, { control, isBusy: true });
    const release = () => {
      if (this.control !== control) return;
      this.isBusy = false;
      if (this.waiting) this.next();
    };
    setTimeout(release, PATIENCE_MS);
    this.work(control.signal, release, ...given)
      .catch((error) => control.signal.aborted || complain(error))
      .finally(release);
  }
}

function complain(error, field = null) {
  if (field) {
    field.complain(error.message);
    field.node.parentNode.open = true;
  } else {
    byId("error").textContent = error.message;
  }
}

function clearComplaints() {
  byId("error").textContent = "";
  for (const field of fields) field.complain("");
}

const guarded = (work) => async (...given) => {
  byId("error").textContent = "";
  try {
    await work(...given);
  } catch (error) {
    complain(error);
  }
};

function scenario() {
  const values = fields.filter((field) => field.isChanged).map((field) => [field.key, field.box.value]);
  const locks = opened.locked && Object.fromEntries(locked);
  return { study: opened.study, values: Object.fromEntries(values), locked: locks };
}

function inputsInWords() {
  const inputs = fields.map((field) => [`${field.label} (${field.group.toLowerCase()})`, field.box.value]);
  return new Map([...inputs, ["Locked", [...locked.keys()].join(", ")]]);
}

const answering = new Latest((signal, release) =>
  whileWorking("Working…", async (say) => {
    const [asked, inputs, cause] = [scenario(), inputsInWords(), touched];
    const stale = setTimeout(() => byId("study").classList.add("is-old"), PATIENCE_MS);
    try {
      for await (const message of messagesOf(await send("answer", { ...asked, pinned: pinned?.policy }, signal))) {
        if (signal.aborted) return;
        if (message.policy) {
          clearTimeout(stale);
          clearComplaints();
          byId("study").classList.remove("is-old");
          shown = { asked, inputs };
          say("Drawing…");
        }
        show(message);
        if (message.curves) release(say("Looking for round numbers and margins…"));
      }
    } catch (error) {
      if (signal.aborted) return;
      clearComplaints();
      complain(error, fields.find((field) => field.key === error.key) ?? cause);
      byId("study").classList.add("is-old");
    } finally {
      clearTimeout(stale);
    }
  }),
);

const dragging = new Latest((signal, release, places) =>
  whileWorking("Working…", async () => {
    const message = await firstOf(send("drag", { ...shown.asked, places }, signal));
    if (message) byId("dragged").textContent = message.words;
  }),
);

function lock(label, tasks) {
  if (tasks) locked.set(label, tasks);
  else locked.delete(label);
  touched = null;
  answering.ask();
}

function showCharts() {
  const drag = (places) => dragging.ask(places);
  const before = (curve) => pinned?.curves?.find((own) => own.x_label === curve.x_label && !own.axis.is_factor);
  byId("charts").replaceChildren(
    ...(shown.curves ?? []).map((curve) => charts.costCurve(curve, before(curve), drag)),
    ...(shown.map ? [charts.heatMap(shown.map, drag)] : []),
    ...(shown.load ? [charts.weeklyLoad(shown.load)] : []),
    ...(shown.note ? [views.remark(shown.note)] : []),
  );
  dragging.drop();
  byId("dragged").textContent = shown.curves?.length ? "Drag on a picture to see what another policy loses." : "";
}

function show(message) {
  Object.assign(shown, message);
  if (message.summary) {
    byId("advice").replaceChildren(...views.lead(shown.summary), ...views.warnings(opened.notes));
    byId("figures").replaceChildren(...views.rest(shown.summary));
  }
  if (message.curves || message.tasks) showCharts();
  if (message.tasks) {
    const focused = document.activeElement.id;
    byId("tasks").replaceChildren(...views.packages(shown.tasks, locked, lock));
    byId(focused)?.focus();
  }
  byId("pinned").hidden = !pinned;
  if (pinned) byId("comparison").replaceChildren(...views.comparison(pinned, shown));
}

function reset() {
  for (const field of fields) field.show(field.first);
  [locked, touched] = [new Map(Object.entries(opened.locked ?? {})), null];
  answering.ask();
}

function open(study) {
  answering.drop();
  [opened, shown, pinned] = [study, null, null];
  byId("title").textContent = document.title = study.title;
  for (const id of ["advice", "charts", "dragged", "tasks", "figures"]) byId(id).replaceChildren();
  for (const id of ["start", "read", "pinned"]) byId(id).hidden = true;
  byId("study").hidden = false;
  byId("task-list").hidden = !study.locked;
  const buttons = study.files.map((name) => element("button", { onclick: () => download(name) }, name));
  const files = buttons.length ? [element("p", {}, "Keep these beside the study: ", ...buttons)] : [];
  byId("notes").replaceChildren(...files, ...views.studyNotes(study.notes));
  fields = build(byId("fields"), study.fields, (field) => {
    touched = field;
    answering.ask();
  });
  reset();
}

const download = guarded((what) =>
  whileWorking("Preparing the download…", async () => {
    const response = await send("download", { ...scenario(), what });
    if (!response.ok) return firstOf(response);
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: decodeURIComponent(response.headers.get("Filename")) }).click();
    URL.revokeObjectURL(href);
  }),
);

async function read(request) {
  byId("read").hidden = false;
  byId("read-name").textContent = droppedName;
  byId("read-error").textContent = "";
  const asked = { name: droppedName, as_of: byId("as-of").value, ...request };
  try {
    const message = await whileWorking("Reading…", () => firstOf(send("read", asked)));
    if (message?.opened) return open(message.opened);
    byId("layout").value = message.layout;
    byId("read-summary").replaceChildren(...views.lead(message.summary), ...views.rest(message.summary).reverse());
  } catch (error) {
    if (!request.use) byId("read-summary").replaceChildren();
    if (error.key) byId("layout").value = error.key;
    byId("read-error").textContent = error.message;
  }
}

const take = guarded(async (files) => {
  for (const file of files) {
    if (file.size > largestFile) throw new Error(`${file.name} is too large for the page: use the command line`);
    await whileWorking("Reading…", () => firstOf(post(`drop/${encodeURIComponent(file.name)}`, file)));
  }
  const study = files.find((file) => /\.toml$/i.test(file.name));
  if (study) {
    const request = { name: study.name, study: opened?.study };
    open((await whileWorking("Reading…", () => firstOf(send("read", request)))).opened);
  } else if (files.length) {
    droppedName = files.at(-1).name;
    byId("as-of").value = "";
    await read({});
    byId("layout").focus();
  }
});

byId("home").onclick = () => (byId("start").hidden = !byId("start").hidden && Boolean(opened));
byId("choose").onclick = () => byId("files").click();
byId("files").onchange = async ({ target }) => {
  await take([...target.files]);
  target.value = "";
};
document.ondragover = (event) => {
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  event.preventDefault();
  document.body.classList.remove("dropping");
  take([...event.dataTransfer.files]);
};
byId("layout").onchange = byId("as-of").onchange = () => read({ layout: byId("layout").value });
byId("use").onclick = () => read({ layout: byId("layout").value, use: true });
byId("close").onclick = () => (byId("read").hidden = true);
byId("fields").onsubmit = (event) => event.preventDefault();
byId("reset").onclick = reset;
byId("pin").onclick = () => answering.ask((pinned = shown));
byId("unpin").onclick = () => answering.ask((pinned = null));
for (const button of document.querySelectorAll("[data-download]")) {
  button.onclick = () => download(button.dataset.download);
}

const openExample = guarded(async (name) =>
  open((await whileWorking("Reading…", () => firstOf(send("example", { name })))).opened),
);

await guarded(async () => {
  const start = await firstOf(send("start", {}));
  largestFile = start.largest_file;
  byId("layout").append(...Object.entries(start.layouts).map(([name, words]) => new Option(words, name)));
  for (const [heading, questions] of Object.entries(start.questions)) {
    const button = ([words, name]) => element("button", { onclick: () => openExample(name) }, words);
    byId("questions").append(element("div", {}, element("h3", {}, heading), ...Object.entries(questions).map(button)));
  }
  if (start.opened) open(start.opened);
  else byId("start").hidden = false;
})();
