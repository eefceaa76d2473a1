// A slider and a box for each input that the server declares.

import { element } from "./views.js";

const SLIDER_STEPS = 200;
const SLIDER_DIGITS = 3;
const BOX_DIGITS = 6;
const FOLDED = ["More", "Targets"];
const LATER = ["Costs", "Today", "Targets", "More"];

function asText(value) {
  if (Array.isArray(value)) return value.map(asText).join(" ");
  if (typeof value === "number") return String(Number(value.toPrecision(BOX_DIGITS)));
  return value === "inf" ? "never" : String(value ?? "");
}

class Field {
  constructor(declared, place, changed) {
    Object.assign(this, declared, { first: asText(declared.value) });
    const id = `field-${place}`;
    const words = this.takes === "truth" ? ["false", "true"] : this.words;
    const shown = { false: "no", true: "yes" };
    const options = words.map((word) => new Option(shown[word] ?? word.replace("_", " "), word));
    this.box = words.length
      ? element("select", { id }, ...options)
      : element("input", { id, type: "text", autocomplete: "off", spellcheck: false });
    if (this.may_be_blank) this.box.placeholder = "none";
    if (words.length || this.takes === "numbers") this.box.className = "wide";
    this.message = element("p", { className: "error", id: `${id}-error`, role: "alert" });
    this.box.setAttribute("aria-describedby", this.message.id);
    this.box.oninput = () => {
      this.show(this.box.value);
      changed(this);
    };
    if (this.slider) {
      const isCount = this.takes === "count";
      const ends = isCount ? { min: this.slider.low, max: this.slider.high } : { max: SLIDER_STEPS };
      this.range = element("input", { type: "range", ariaLabel: `${this.label}, slider`, ...ends });
      this.range.oninput = () => {
        this.box.value = isCount ? this.range.value : this.valueAt(this.range.value / SLIDER_STEPS);
        this.mark();
        changed(this);
      };
    }
    const unit = this.unit ? element("span", { className: "unit" }, ` (${this.unit})`) : null;
    const label = element("label", { htmlFor: id }, this.label, unit);
    this.node = element("div", { className: "field" }, label, this.range, this.box, this.message);
    this.show(this.first);
  }

  valueAt(share) {
    const { low, high, is_log } = this.slider;
    if (is_log) return Number((low * (high / low) ** share).toPrecision(SLIDER_DIGITS));
    return Number((low + (high - low) * share).toPrecision(SLIDER_DIGITS + 1));
  }

  show(text) {
    if (this.box.value !== text) this.box.value = text;
    if (this.slider) {
      const { low, high, is_log } = this.slider;
      const value = text === "never" ? high : Number(text);
      const share = is_log ? Math.log(value / low) / Math.log(high / low) : (value - low) / (high - low);
      this.range.value = this.takes === "count" ? value || 0 : (Math.max(share, 0) || 0) * SLIDER_STEPS;
    }
    this.mark();
  }

  mark() {
    this.node.classList.toggle("is-changed", this.isChanged);
    this.range?.setAttribute("aria-valuetext", this.box.value || "none");
  }

  get isChanged() {
    return this.box.value !== this.first;
  }

  complain(text) {
    this.message.textContent = text;
    this.box.setAttribute("aria-invalid", Boolean(text));
  }
}

// Fill a form, and return its fields. `changed` is called with the one that the user has moved.
export function build(form, declared, changed) {
  const fields = declared.map((own, place) => new Field(own, place, changed));
  const names = [...new Set(fields.map((field) => field.group))];
  names.sort((one, other) => LATER.indexOf(one) - LATER.indexOf(other));
  const group = (name) => {
    const own = fields.filter((field) => field.group === name);
    const open = !FOLDED.includes(name) || (name === "Targets" && own.some((field) => field.first));
    return element("details", { open }, element("summary", {}, name), ...own.map((field) => field.node));
  };
  form.replaceChildren(...names.map(group));
  return fields;
}
