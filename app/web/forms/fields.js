// Form fields made from a JSON schema.
//
// A field is `{element, control, read(), child(step), fault}`. `read()` gives undefined where the service's
// default is left alone, and `child` follows one step of a JSON Pointer.

import { resolve, variants, withoutDefaults } from "../contract.js";
import { button, fill, h, newId } from "../dom.js";
import { label, prose } from "../words.js";
import { input } from "./inputs.js";

const isCompound = (schema) => Boolean(schema.discriminator || schema.properties);

/** Make the field that suits a schema, filled in with `initial` if that is given. */
export function field(title, declared, initial, required = false) {
  const schema = resolve(declared);
  if (schema.discriminator) return unionField(title, schema, initial, required);
  if (schema.properties) return objectField(title, schema, initial, required);
  if (schema.type === "array" && isCompound(resolve(schema.items)))
    return listField(title, schema, initial, required);
  const { control, read, hint } = input(schema, initial);
  return { ...labelled(title, control, prose([schema.description, hint].join(" ")), required), read };
}

/** Make a field for each of some properties. `read()` gives an object of those that are set. */
export function fieldSet(properties, initial = {}, required = []) {
  const fields = new Map(
    Object.entries(properties).map(([name, schema]) => [
      name,
      field(label(name), schema, initial[name] ?? undefined, required.includes(name)),
    ]),
  );
  const values = () => [...fields].map(([name, one]) => [name, one.read()]);
  const isWide = (name) => fields.get(name).element.matches(".wide");
  const narrowFirst = [...fields.keys()].sort((a, b) => isWide(a) - isWide(b));
  return {
    grid: (names = narrowFirst) =>
      h(
        "div.fields",
        names.map((name) => fields.get(name).element),
      ),
    read: () => Object.fromEntries(values().filter(([, value]) => value !== undefined)),
    child: (name) => fields.get(name),
  };
}

/** Put a control between its label and its help, with a place for what the service finds wrong with it. */
export function labelled(title, control, description, required) {
  const help = h("p.help", { id: newId() }, description);
  const fault = h("p.fault", { id: newId() });
  control.id = newId();
  control.setAttribute("aria-describedby", `${fault.id} ${help.id}`);
  if (required) control.ariaRequired = "true";
  const caption = h("label", { for: control.id }, title);
  return {
    element: h(`div.field${required ? ".required" : ""}`, caption, control, fault, help),
    control,
    fault,
  };
}

/** Put several controls under one legend. */
function grouped(title, schema, required, ...content) {
  const fault = h("p.fault");
  const legend = h("legend", title);
  const help = h("p.help", prose(schema.description));
  const element = h(
    `fieldset.wide${required ? ".required" : ""}`,
    { tabindex: -1 },
    legend,
    help,
    fault,
    content,
  );
  return { element, control: element, fault };
}

/** Make the fields of an object's properties. */
function objectField(title, schema, initial, required) {
  const members = fieldSet(schema.properties, initial, schema.required);
  const read = () => (required || Object.keys(members.read()).length ? members.read() : undefined);
  return { ...grouped(title, schema, required, members.grid()), read, child: members.child };
}

/** Make a menu of a tagged union's variants, with the chosen one's fields under it. */
function unionField(title, schema, initial, required) {
  const tag = schema.discriminator.propertyName;
  const choices = variants(schema);
  const usual = schema.default?.[tag] ?? "";
  const caption = (name) => (name === schema["x-recommended"] ? `${name} (recommended)` : name);
  const options = [...choices.keys()].map((name) => h("option", { value: name }, caption(name)));
  const select = h("select", !usual && !required && h("option", { value: "" }, "not set"), options);
  select.value = initial?.[tag] ?? (usual || select.value);
  const about = h("span");
  const nested = h("div.nested");
  let members;

  function showVariant(values) {
    const variant = choices.get(select.value);
    const { [tag]: _, ...properties } = variant?.properties ?? {};
    members = fieldSet(properties, values, variant?.required);
    fill(about, prose(variant?.description));
    fill(nested, Object.keys(properties).length > 0 && members.grid());
  }

  function read() {
    const values = members.read();
    const isUntouched = select.value === usual && !Object.keys(values).length;
    return isUntouched && !required ? undefined : { [tag]: select.value, ...values };
  }

  showVariant(initial);
  select.addEventListener("change", () => showVariant());
  const own = labelled(title, select, [prose(schema.description), " ", about], false);
  const element = h(
    "div.choice.wide",
    { role: "group", "aria-label": `${title} options` },
    own.element,
    nested,
  );
  return { ...own, element, read, child: (name) => members.child(name) };
}

/** Make a list of objects, to which items can be added and from which they can be removed. */
function listField(title, schema, initial, required) {
  const usual = withoutDefaults(schema.default ?? [], schema);
  const noun = title.replace(/s$/, "");
  const rows = [];
  const list = h("ol.items");

  function add(value) {
    const row = field(noun, schema.items, value, true);
    const remove = () => {
      rows.splice(rows.indexOf(row), 1);
      item.remove();
      adder.focus();
    };
    const item = h("li", row.element, button("Remove", remove, ".link"));
    rows.push(row);
    list.append(item);
    return row;
  }

  function read() {
    const values = rows.map((row) => row.read());
    return !required && JSON.stringify(values) === JSON.stringify(usual) ? undefined : values;
  }

  const adder = button(`Add another ${noun.toLowerCase()}`, () => add().control.focus());
  for (const value of initial ?? (required ? [undefined] : usual)) add(value);
  return { ...grouped(title, schema, required, list, adder), read, child: (index) => rows[index] };
}
