// Package scribble reads protocols in Scribble, as scribble-java and nuscr write it,
// and translates them to the tree of a .mer file with positions in the Scribble text.
//
// The modules are parsed and their names bound. Each protocol that is not aux then becomes a
// flow, with every do filled in (inline.go), since a .mer file judges each of its protocols
// alone and an aux one need make sense only where it is used. The flow's jumps become loops
// where they can, and tail calls elsewhere (shape.go, emit.go).
package scribble

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"mercurius/internal/diag"
	"mercurius/internal/syntax"
	"mercurius/internal/textfile"
)

// The limits keep a short text from standing for a huge one. Together, deepest and mostParts
// keep the translation within the nesting that a .mer file may have.
const (
	deepest    = 500       // blocks and dos inside each other
	mostParts  = 500       // continuations and pars that one protocol needs
	mostGrowth = 1_000_000 // steps and arguments that the translation adds to those of the text
)

// Extensions are those of scribble-java's files and of nuscr's.
var Extensions = []string{".scr", ".nuscr"}

// declaration matches a line that no .mer file has.
var declaration = regexp.MustCompile(`(?m)^\s*(module\s+\S+\s*;|((aux|explicit)\s+)*(global\s+protocol\s|protocol\s[^;{]*,\s*role\s+\w))`)

// IsFile reports whether a path has the extension of a Scribble file. Standard input is told by its text.
func IsFile(path string) bool {
	if path == textfile.Stdin {
		text, _, _ := textfile.Read(path)
		return declaration.MatchString(text[:min(len(text), 1<<20)])
	}
	return slices.Contains(Extensions, strings.ToLower(filepath.Ext(path)))
}

// Options say what a Scribble text leaves open.
type Options struct {
	Channels   Transport
	ImportPath []string // the folders that hold modules; none stands for the current one
}

// A Translation is a Scribble file as a .mer file.
type Translation struct {
	File      *syntax.File
	Protocols []Protocol

	// Labels gives the label of each message type that shares it with another, by the type's name.
	// A receiver cannot tell such types apart, and .mer text has no way to say so.
	Labels map[string]string

	written map[string]string // how Scribble writes each message type that .mer spells otherwise
}

// A Protocol is one that the file declares to be used on its own.
type Protocol struct {
	Name          string
	Calls         []string       // the others that it runs, directly or not
	Continuations []string       // the further protocols of the File that hold parts of it
	Refusal       []diag.Finding // why the File lacks it, if it does
}

// Read translates a file. The result is nil if there are findings.
func Read(path string, o Options) (*Translation, []diag.Finding) {
	modules, findings := loadModules(path, o.ImportPath)
	if len(findings) > 0 {
		return nil, findings
	}
	return translate(modules, o.Channels)
}

// A translator holds what the protocols of one file share.
type translator struct {
	transport Transport
	sorts     sorts
	names     namer // of protocols
	roots     map[*protocol]string
	budget    int
}

// translate takes the file's own module first.
func translate(modules []*module, transport Transport) (*Translation, []diag.Finding) {
	if findings := bind(modules); len(findings) > 0 {
		return nil, findings
	}
	t := &translator{transport: transport, sorts: sorts{known: map[sortKey]*sort{}}, names: namer{}, roots: map[*protocol]string{}, budget: mostGrowth}
	for _, m := range modules {
		t.budget += m.size
	}
	roots := modules[0].roots()
	for _, root := range roots {
		t.roots[root] = t.names.fresh(root.name.text)
	}
	result := &Translation{File: &syntax.File{Source: modules[0].source}}
	var decls []syntax.Decl
	for _, root := range roots {
		p := Protocol{Name: t.roots[root]}
		refusal := attempt(func() {
			flow := t.inline(root)
			p.Calls = flow.calls
			flow.shapePath(&flow.body)
			flow.checkDeciders(flow.body.nodes, nil)
			for _, decl := range flow.emit() {
				if decls = append(decls, decl); decl.Name.Text != p.Name {
					p.Continuations = append(p.Continuations, decl.Name.Text)
				}
			}
		})
		if diag.VerdictOf(refusal) == diag.Error {
			return nil, refusal
		} else if refusal != nil {
			refusal[0].Protocol, p.Refusal = p.Name, refusal
		}
		result.Protocols = append(result.Protocols, p)
	}
	result.Labels, result.written = t.sorts.spell()
	result.File.Decls = append(t.sorts.structs(), decls...)
	return result, nil
}

// roots returns the protocols that are checked on their own. So that no verdict passes over a
// whole file, those are the aux ones if it has no other. With none at all it is the empty protocol.
func (m *module) roots() []*protocol {
	if len(m.protocols) == 0 {
		return []*protocol{{name: word{m.name.pos, m.name.last()}}}
	} else if own := slices.DeleteFunc(slices.Clone(m.protocols), func(p *protocol) bool { return p.aux }); len(own) > 0 {
		return own
	}
	return m.protocols
}

func (t *translator) spend(pos diag.Pos, cost int) {
	if t.budget -= cost; t.budget < 0 {
		stop(diag.Syntax, pos, "filling in each do makes this file too large: the limit is %d more steps and arguments", mostGrowth)
	}
}

// stop abandons the innermost attempt with a finding.
func stop(kind diag.Kind, pos diag.Pos, format string, args ...any) {
	panic(diag.Findingf(kind, pos, format, args...))
}

// attempt returns the finding with which work stopped, if it did.
func attempt(work func()) (findings []diag.Finding) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case diag.Finding:
			findings = []diag.Finding{cause}
		default:
			panic(cause)
		}
	}()
	work()
	return nil
}
