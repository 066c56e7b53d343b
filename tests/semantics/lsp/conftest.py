"""A real client, which talks to `semantics lsp` over its standard input and output."""

import asyncio
import re
import sys
from pathlib import Path

import pytest
from lsprotocol import types
from pygls.lsp.client import LanguageClient

PATIENCE = 120  # seconds; only a failure waits this long


def units(text):
    return len(text.encode("utf-16-le")) // 2


def lines_of(text):
    return re.findall(r"[^\r\n]*(?:\r\n|\r|\n|\Z)", text)


def offset_in(text, position):
    *before, line = lines_of(text)[: position.line + 1]
    start = line.encode("utf-16-le")[: 2 * position.character].decode("utf-16-le")
    return len("".join(before) + start)


class Client:
    """Each method waits for its reply. A place is some text of the file with `‸` at the cursor."""

    def __init__(self, folder, **options):
        self.folder, self.texts, self.versions = folder, {}, {}
        self.published, self.messages = {}, []
        self.loop, self.lsp = asyncio.new_event_loop(), LanguageClient("test", "0")

        @self.lsp.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def _(params):
            self.published[params.uri] = params

        @self.lsp.feature(types.WINDOW_SHOW_MESSAGE)
        def _(params):
            self.messages.append(params.message)

        command = sys.executable, "-m", "semantics", "lsp"
        self.wait(self.lsp.start_io(*command, cwd=Path(__file__).parents[3]))
        self.process = self.lsp._server
        hello = types.InitializeParams(
            types.ClientCapabilities(), root_uri=folder.as_uri(), initialization_options=options
        )
        self.ask("initialize", hello)
        self.tell("initialized", types.InitializedParams())

    def wait(self, work):
        return self.loop.run_until_complete(asyncio.wait_for(work, PATIENCE))

    def until(self, found):
        for _ in range(PATIENCE * 50):
            if result := found():
                return result
            self.wait(asyncio.sleep(0.02))
        raise AssertionError(f"it never came; the diagnostics are {self.published}")

    def send(self, method, params):
        """A request whose reply is waited for later."""

        async def sent():
            return [self.lsp.protocol.send_request_async(method, params)]

        return self.wait(sent())[0]

    def ask(self, method, params):
        return self.wait(self.send(method, params))

    def tell(self, method, params):
        self.lsp.protocol.notify(method, params)

    def uri(self, name):
        return name if ":" in name else (self.folder / name).as_uri()

    def document(self, name):
        return types.TextDocumentIdentifier(self.uri(name))

    def save(self, name, text):
        (self.folder / name).write_bytes(text.encode())

    def type(self, name, text):
        """Open a file with this text, or change it to this. Nothing is saved."""
        uri = self.uri(name)
        version = self.versions[uri] = self.versions.get(uri, 0) + 1
        if uri in self.texts:
            document = types.VersionedTextDocumentIdentifier(version=version, uri=uri)
            change = types.TextDocumentContentChangeWholeDocument(text)
            self.tell(
                "textDocument/didChange", types.DidChangeTextDocumentParams(document, [change])
            )
        else:
            item = types.TextDocumentItem(uri, "sem", version, text)
            self.tell("textDocument/didOpen", types.DidOpenTextDocumentParams(item))
        self.texts[uri] = text

    def close(self, uri):
        del self.texts[uri]
        closed = types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri))
        self.tell("textDocument/didClose", closed)

    def text(self, uri):
        path = Path(uri.removeprefix("file://"))
        return self.texts[uri] if uri in self.texts else path.read_bytes().decode("utf-8-sig")

    def at(self, name, place):
        text = self.text(self.uri(name))
        before = text[: text.index(place.replace("‸", "")) + place.index("‸")]
        *above, line = re.split(r"\r\n|\r|\n", before)
        return {
            "text_document": self.document(name),
            "position": types.Position(len(above), units(line)),
        }

    def covered(self, uri, place):
        text = self.text(uri)
        return text[offset_in(text, place.start) : offset_in(text, place.end)]

    def shown(self, location):
        """Its file, and its line with the range between `«` and `»`."""
        text, place = self.text(location.uri), location.range
        start, end = offset_in(text, place.start), offset_in(text, place.end)
        line = lines_of(f"{text[:start]}«{text[start:end]}»{text[end:]}")[place.start.line]
        return f"{Path(location.uri).name}: {' '.join(line.split())}"

    def edited(self, edit):
        texts = {}
        for uri, edits in edit.changes.items():
            old = new = self.text(uri)
            for each in sorted(edits, key=lambda each: each.range.start, reverse=True):
                start, end = offset_in(old, each.range.start), offset_in(old, each.range.end)
                new = new[:start] + each.new_text + new[end:]
            texts[Path(uri).name] = new
        return texts

    def diagnostics(self, name, count):
        """Those of the present text, once there are so many."""

        def found():
            last = self.published.get(self.uri(name))
            is_current = last and last.version == self.versions[self.uri(name)]
            return is_current and len(last.diagnostics) == count and last

        return self.until(found).diagnostics

    def hover(self, name, place):
        found = self.ask("textDocument/hover", types.HoverParams(**self.at(name, place)))
        return found and found.contents.value

    def definition(self, name, place):
        found = self.ask("textDocument/definition", types.DefinitionParams(**self.at(name, place)))
        return list(map(self.shown, found))

    def references(self, name, place, declarations=True):
        params = types.ReferenceParams(types.ReferenceContext(declarations), **self.at(name, place))
        return list(map(self.shown, self.ask("textDocument/references", params)))

    def settle(self, name):
        """Wait for the best index, as references do and a hover only does for a while."""
        first = self.document(name), types.Position(0, 0)
        self.ask(
            "textDocument/references", types.ReferenceParams(types.ReferenceContext(True), *first)
        )

    def completions(self, name, place):
        found = self.ask("textDocument/completion", types.CompletionParams(**self.at(name, place)))
        return [item.label for item in found]

    def rename(self, name, place, new):
        params = types.RenameParams(new_name=new, **self.at(name, place))
        return self.edited(self.ask("textDocument/rename", params))

    def actions(self, name, place):
        params = types.CodeActionParams(self.document(name), place, types.CodeActionContext([]))
        return self.ask("textDocument/codeAction", params)

    def lenses(self, name):
        found = self.ask("textDocument/codeLens", types.CodeLensParams(self.document(name)))
        return {self.covered(self.uri(name), lens.range): lens.command for lens in found}

    def statuses(self, name):
        return {claim: command.title for claim, command in self.lenses(name).items()}

    def execute(self, command):
        params = types.ExecuteCommandParams(command.command, command.arguments)
        return self.send("workspace/executeCommand", params)

    def stop(self):
        if self.process.returncode is None:
            self.ask("shutdown", None)
            self.tell("exit", None)
        self.wait(self.lsp.stop())
        self.loop.close()


@pytest.fixture(scope="session")
def _server(tmp_path_factory):
    client = Client(tmp_path_factory.mktemp("workspace").resolve(), time=600, cases=40)
    yield client
    client.stop()
    assert client.process.returncode == 0


@pytest.fixture
def editor(_server):
    """One server serves all the tests, each in an empty workspace."""
    yield _server
    for uri in list(_server.texts):
        _server.close(uri)
    for path in _server.folder.iterdir():
        path.unlink()
    _server.messages.clear()


@pytest.fixture
def own_editor(tmp_path):
    client = Client(tmp_path.resolve(), time=600)
    yield client
    client.stop()


@pytest.fixture
def sums():
    return """\
language Sums

domains
  Int n
  Id x
  Env G = Map[Id, Int]

syntax
  Exp e ::= n | x | "(" e ")"
          | e "+" e              -> Plus
          | "abs" "(" e ")"      -> Absolute  layout "abs(e)"
          | "let" x "=" e "in" e -> Let

precedence
  left Plus > Let

program e

semantics natural = n when {} |- e => n

example "1 + 2" gives 3

judgment eval: G |- e => n
  Number:   G |- n => n
  Variable: G |- x => G[x]
  Absolute: G |- [[abs((e))]] => size n when G |- e => n
  Let:      G |- [[let x = e1 in e1']] => n' when G |- e1 => n,  G[x := n] |- e1' => n'

  G |- e₁ => n1,  G |- e2 => n2
  ----------------------------- Plus
  G |- [[e₁ + e2]] => n1 + n2

# The distance from zero.
function size : Int -> Int
  size k = max k (0 - k)
"""
