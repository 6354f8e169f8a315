// The two drop zones. A file may also be dropped anywhere else on the page.

const $ = (id) => document.getElementById(id);
const FAR_NAME = /far|lpb|loopback|ref|speaker|play|system/i;
const files = { far: undefined, mic: undefined };

/** Calls `onChange` with { far, mic } after each choice, and `onError` with a message. */
export function watchFiles(onChange, onError) {
  function set(chosen) {
    Object.assign(files, chosen);
    for (const [track, file] of Object.entries(files)) {
      if (!file) continue;
      $(`${track}-name`).textContent = $(`${track}-name`).title = file.name;
      $(track).parentElement.classList.add("filled");
    }
    $("swap").hidden = !(files.far && files.mic);
    onChange({ ...files });
  }

  function take([first, second, ...more], track) {
    if (more.length > 0) {
      onError("Give two files at most: what was played, and what was heard.");
    } else if (second) {
      const swapped = FAR_NAME.test(second.name) && !FAR_NAME.test(first.name);
      set(swapped ? { far: second, mic: first } : { far: first, mic: second });
    } else if (first) {
      set({
        [track ?? (FAR_NAME.test(first.name) || (files.mic && !files.far) ? "far" : "mic")]: first,
      });
    }
  }

  function highlight(zone) {
    for (const each of document.querySelectorAll(".drop")) {
      each.classList.toggle("over", each === zone);
    }
  }

  for (const track of Object.keys(files)) {
    $(track).onchange = () => {
      take($(track).files, track);
      $(track).value = ""; // so that the same file can be chosen again
    };
  }
  $("swap").onclick = () => set({ far: files.mic, mic: files.far });
  document.ondragleave = () => highlight(null);
  document.ondragover = (event) => {
    event.preventDefault();
    highlight(event.target.closest?.(".drop"));
  };
  document.ondrop = (event) => {
    event.preventDefault();
    highlight(null);
    take(event.dataTransfer.files, event.target.closest?.(".drop")?.dataset.track);
  };
}
