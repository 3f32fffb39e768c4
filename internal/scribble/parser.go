package scribble

// The parser descends recursively, with the grammar rule above each function, and stops at
// the first thing that is wrong or unsupported. In the rules [x] is an optional x, and {x} any
// number of them. One grammar covers both dialects. No word is reserved, but a
// keyword can be a label only before a bracket.

import (
	"fmt"
	"strings"

	"mercurius/internal/diag"
)

type parser struct {
	scanner   scanner // stands after next
	tok, next token
	module    *module
	depth     int
}

func parse(source *diag.File) (*module, []diag.Finding) {
	p := &parser{scanner: newScanner(source), module: &module{source: source}}
	return p.module, attempt(p.file)
}

// File = ["module" Name ";"] {Import | External | Protocol}
func (p *parser) file() {
	p.advance() // fills next
	p.advance()
	if p.accept("module") {
		p.module.name = p.dotted("the module's name")
		p.expect(";", "after the module's name")
	}
	for p.tok.kind != endToken {
		switch p.tok.text {
		case "import":
			p.moduleImport()
		case "data", "type", "sig":
			p.external()
		case "from":
			p.refuse("imports of single members are")
		default:
			p.protocol()
		}
	}
	if p.module.name.text == "" && len(p.module.protocols) == 0 {
		stop(diag.Syntax, diag.Pos{File: p.module.source, Line: 1, Column: 1}, "this file has no protocol")
	}
}

// Import = "import" Name ["as" word] ";"
func (p *parser) moduleImport() {
	p.advance()
	name := p.dotted("a module's name")
	alias := name
	if p.accept("as") {
		alias = p.word("a name after 'as'")
	}
	p.expect(";", "after the import")
	p.module.imports = append(p.module.imports, &moduleImport{name: name, alias: alias})
}

// External = Kind "<" word ">" string ["from" string] "as" word ";"
func (p *parser) external() {
	kind := p.kind()
	p.expect("<", "before the language")
	p.word("a language, such as java")
	p.expect(">", "after the language")
	p.quoted("the name in that language, in quotes")
	if p.accept("from") {
		p.quoted("its source, in quotes")
	}
	p.expect("as", "before the new name")
	p.module.externals = append(p.module.externals, &external{p.word("a name after 'as'"), kind})
	p.expect(";", "after the declaration")
}

// Kind = "data" | "type" | "sig"
func (p *parser) kind() kind {
	if p.accept("sig") {
		return signature
	} else if !p.accept("data") && !p.accept("type") {
		p.failExpecting("'sig', 'type' or 'data'")
	}
	return payloadType
}

// Protocol = {"aux" | "global"} "protocol" word ["<" list(Kind word) ">"] "(" list("role" word) ")" Block
func (p *parser) protocol() {
	decl := &protocol{}
	for !p.accept("protocol") {
		switch p.tok.text {
		case "aux":
			decl.aux = true
		case "global":
		case "explicit":
			p.refuse(connections)
		case "nested":
			p.refuse(nesting)
		case "local":
			p.refuse("local protocols are")
		default:
			p.failExpecting("'global protocol'")
		}
		p.advance()
	}
	decl.name = p.word("the protocol's name")
	if p.accept("<") {
		decl.parameters = list(p, ">", "parameter", func() *external {
			kind := p.kind()
			return &external{p.word("the parameter's name"), kind}
		})
	}
	p.expect("(", "before the roles")
	decl.roles = list(p, ")", "role", p.roleDeclaration)
	p.refuseAnnotation()
	decl.body = p.block()
	p.module.protocols = append(p.module.protocols, decl)
}

func (p *parser) roleDeclaration() word {
	p.expect("role", "before each role")
	name := p.word("a role's name")
	if p.at(";") && p.next.text == "new" {
		p.refuse(nesting)
	}
	return name
}

// list = [item {"," item}], and then the closer.
func list[T any](p *parser, closer, noun string, item func() T) (items []T) {
	for !p.accept(closer) {
		if len(items) > 0 && !p.accept(",") {
			p.failExpecting(fmt.Sprintf("',' or '%s' after the %s", closer, noun))
		}
		items = append(items, item())
		p.module.size++
	}
	return items
}

// Name = word {"." word}
func (p *parser) dotted(what string) word {
	name := p.word(what)
	if !p.at(".") {
		return name
	}
	parts := []string{name.text}
	for p.accept(".") {
		parts = append(parts, p.word("a name after the dot").text)
	}
	return word{name.pos, strings.Join(parts, ".")}
}

func (p *parser) word(what string) word {
	if p.tok.kind != wordToken {
		p.failExpecting(what)
	}
	w := p.tok.word
	p.advance()
	return w
}

func (p *parser) quoted(what string) {
	if p.tok.kind != stringToken {
		p.failExpecting(what)
	}
	p.advance()
}

func (p *parser) advance() {
	p.tok = p.next
	p.scanner.scan(&p.next)
}

// pass moves past a token and returns its position.
func (p *parser) pass() diag.Pos {
	pos := p.tok.pos
	p.advance()
	return pos
}

func (p *parser) at(text string) bool { return p.tok.text == text }

func (p *parser) accept(text string) bool {
	if !p.at(text) {
		return false
	}
	p.advance()
	return true
}

// expect moves past a token that must stand here. where ends the phrase "expected ';' …".
func (p *parser) expect(text, where string) {
	if !p.accept(text) {
		p.failExpecting("'" + text + "' " + where)
	}
}

func (p *parser) failExpecting(what string) {
	if p.tok.kind == endToken {
		stop(diag.Syntax, p.tok.pos, "expected %s, found the end of the file", what)
	}
	stop(diag.Syntax, p.tok.pos, "expected %s, found '%.40s'", what, p.tok.text)
}

// These begin the phrase "… not supported".
const (
	connections = "explicit connections are"
	nesting     = "nested protocols are"
	refinements = "refinements and annotations are"
)

func (p *parser) refuse(what string) { stop(diag.Unsupported, p.tok.pos, "%s not supported", what) }

func (p *parser) refuseAnnotation() {
	if p.at("@") || p.at("[") {
		p.refuse(refinements)
	}
}
