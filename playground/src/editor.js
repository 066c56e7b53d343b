// A CodeMirror editor that can mark mistakes. Tab leaves it, as it does any other field.
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { lintGutter, nextDiagnostic, setDiagnostics } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { EditorState } from "@codemirror/state";
import * as view from "@codemirror/view";

export const WHOLE_FILE = [
  view.lineNumbers(),
  lintGutter(),
  view.highlightActiveLine(),
  view.keymap.of([...searchKeymap, { key: "F8", run: nextDiagnostic }]),
];

export const snippet = (hint) => [view.EditorView.lineWrapping, view.placeholder(hint)];

export class Editor {
  #view;
  #extensions;

  constructor(parent, label, extensions, onEdit) {
    this.#extensions = [
      history(),
      bracketMatching(),
      view.highlightSpecialChars(),
      view.keymap.of([...defaultKeymap.filter(({ key }) => key !== "Mod-Enter"), ...historyKeymap]),
      view.EditorView.contentAttributes.of({ "aria-label": label }),
      view.EditorView.updateListener.of(
        ({ docChanged, state }) => docChanged && onEdit(state.doc.toString()),
      ),
      extensions,
    ];
    this.#view = new view.EditorView({ parent });
  }

  /** Starts on another text, with nothing to undo. */
  open(text) {
    this.#view.setState(EditorState.create({ doc: text, extensions: this.#extensions }));
    this.#view.scrollDOM.scrollTo(0, 0);
  }

  /** An edit like any other, which can be undone. */
  replace(text) {
    this.#view.dispatch({ changes: { from: 0, to: this.#view.state.doc.length, insert: text } });
  }

  mark(marks) {
    const diagnostics = marks.map(({ start, end, severity, message, hint }) => ({
      from: this.#offset(start),
      to: this.#offset(end[0] > start[0] ? [start[0], Infinity] : end),
      severity,
      message: hint ? `${message}\n${hint}` : message,
    }));
    this.#view.dispatch(setDiagnostics(this.#view.state, diagnostics));
  }

  goTo(place) {
    const anchor = this.#offset(place);
    this.#view.dispatch({
      selection: { anchor },
      effects: view.EditorView.scrollIntoView(anchor, { y: "center" }),
    });
    this.#view.focus();
  }

  // Python counts code points, and CodeMirror units of UTF-16.
  #offset([line, column]) {
    const { doc } = this.#view.state;
    const { from, text } = doc.line(Math.min(Math.max(line, 1), doc.lines));
    return from + [...text].slice(0, column - 1).join("").length;
  }
}
