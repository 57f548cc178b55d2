"use strict";
// A browser forgets a chosen file when it loads a page. So the file form is sent from here, the
// answer replaces the page's content, and the file is put back into the new form.

document.documentElement.classList.add("scripted");

const fileForm = () => document.getElementById("file-form");
let underWay = null;

function showWork(form, work) {
  form.querySelector("[role=status]").textContent = work;
  form.ariaBusy = work ? "true" : null;
  // Whatever was typed meanwhile would be lost with the answer.
  form.querySelectorAll(".fields").forEach((fields) => (fields.inert = Boolean(work)));
}

function fail(form, text) {
  form.querySelector("#problem")?.remove();
  const box = Object.assign(document.createElement("p"), {
    id: "problem", className: "problem", role: "alert", tabIndex: -1, textContent: text,
  });
  form.querySelector(".drop").after(box);
  box.focus();
}

function replacePage(page, chooser) {
  document.title = page.title;
  // A parsed page takes what <noscript> holds for ordinary content.
  page.querySelectorAll("noscript").forEach((element) => element.remove());
  document.querySelector("main").replaceWith(page.querySelector("main"));
  fileForm().elements.file.replaceWith(chooser);
  window.scrollTo(0, 0);
  const next = document.querySelector("[aria-invalid]") ?? document.querySelector("#problem, #report");
  (next ?? fileForm()).focus({ preventScroll: true });
}

async function send(form, show) {
  const chooser = form.elements.file;
  const limit = Number(chooser.dataset.maxBytes);
  underWay?.abort();
  if (chooser.files[0]?.size > limit) {
    return fail(form, `The file is over the limit of ${limit.toLocaleString("en")} bytes. Gzip it, or split it.`);
  }
  const body = new FormData(form);
  body.set("show", show);
  const mine = (underWay = new AbortController());
  showWork(form, show === "report" ? "Estimating…" : "Reading…");
  try {
    const answer = await fetch(form.action, { method: "POST", body, signal: mine.signal });
    if (answer.headers.get("content-type")?.includes("problem+json")) {
      return fail(form, (await answer.json()).detail);
    }
    const page = new DOMParser().parseFromString(await answer.text(), "text/html");
    if (page.getElementById("file-form")) replacePage(page, chooser);
    else fail(form, `The server answered with status ${answer.status}. Try again shortly.`);
  } catch {
    if (mine.signal.aborted) return;
    fail(form, "The file could not be sent. If it has changed, choose it again; otherwise check the connection.");
  } finally {
    if (underWay === mine) showWork(form, "");
  }
}

function readNewFile(form) {
  // What described the last file, or the example's desk, would misread this one.
  const stale = form.elements.example
    ? ".field input, .field select, [name=example]"
    : "[name$=_column], [name=filter], [name=sheet], [name=encoding], [name=day_first], [name=decimal_mark], [name=duration_unit]";
  form.querySelectorAll(stale).forEach((control) => (control.value = ""));
  form.querySelector("[data-file-name]").textContent = form.elements.file.files[0].name;
  send(form, "reading");
}

document.addEventListener("submit", (event) => {
  if (event.target !== fileForm()) return;
  event.preventDefault();
  send(event.target, event.submitter?.value ?? "report");
});

document.addEventListener("change", ({ target }) => {
  if (target.type === "file" && target.files.length) readNewFile(target.form);
});

document.addEventListener("click", ({ target }) => {
  if (target.matches("[data-print]")) window.print();
  if (target.matches("[data-back]")) history.back();
});

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    const form = fileForm();
    if (!form || !event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    form.classList.toggle("dragging", type === "dragover");
    if (type !== "drop") return;
    if (event.dataTransfer.files.length !== 1) return fail(form, "Drop one file at a time.");
    form.elements.file.files = event.dataTransfer.files;
    readNewFile(form);
  });
}
