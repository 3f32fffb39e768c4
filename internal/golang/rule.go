package golang

import (
	"go/ast"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
)

// A Rule is what a //mercurius:client directive says of a method, where its code does not show it.
type Rule struct {
	Words []string
	After string // the method that it must follow, or ""
}

// The words of a rule. docs/adopting.md says what each means.
const (
	RuleStart       = "start"
	RuleClose       = "close"
	RuleCloseOnce   = "close-once"
	RuleBeforeClose = "before-close"
	RuleAnyTime     = "any-time"
	RuleSerial      = "serial"
	RuleNever       = "never"
	RuleAfter       = "after"
)

// RulePrefix starts the directive.
const RulePrefix = "//mercurius:client"

var ruleWords = []string{RuleStart, RuleClose, RuleCloseOnce, RuleBeforeClose, RuleAnyTime, RuleSerial, RuleNever, RuleAfter}

// Has reports whether a rule has one of some words.
func (r Rule) Has(words ...string) bool {
	return slices.ContainsFunc(r.Words, func(word string) bool { return slices.Contains(words, word) })
}

// readRules collects the client directives of the package, and an error for each that is malformed or misplaced.
func (w *Whole) readRules() {
	p := w.unit.pkg
	w.Rules = map[datatype.Symbol]Rule{}
	for _, file := range p.files {
		documented := map[*ast.CommentGroup]*ast.FuncDecl{}
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok && decl.Name.IsExported() {
				documented[decl.Doc] = decl
			}
		}
		for _, group := range file.Comments {
			for _, comment := range group.List {
				if words := strings.Fields(comment.Text); words[0] == RulePrefix {
					w.readRule(documented[group], words[1:], p.Pos(comment.Pos()))
				}
			}
		}
	}
}

func (w *Whole) readRule(decl *ast.FuncDecl, words []string, pos diag.Pos) {
	fail := func(format string, args ...any) {
		w.Errors = append(w.Errors, diag.Findingf(diag.Syntax, pos, format, args...))
	}
	if decl == nil {
		fail("a client directive must stand right above an exported function or method")
		return
	}
	symbol := w.unit.declare(w.unit.function(decl)).Symbol
	rule := w.Rules[symbol]
	if len(words) == 0 {
		fail("a client directive needs one of the words %s", strings.Join(ruleWords, ", "))
	}
	// A comment may follow the words.
	for i := 0; i < len(words) && !strings.HasPrefix(words[i], "//"); i++ {
		switch word := words[i]; {
		case !slices.Contains(ruleWords, word):
			fail("%q is none of the words of a client directive: %s", word, strings.Join(ruleWords, ", "))
		case word != RuleAfter:
			rule.Words = append(rule.Words, word)
		case i+1 < len(words) && words[i+1] != symbol.Name && w.declares(symbol, words[i+1]):
			rule.After = words[i+1]
			i++
		default:
			fail("after needs the name of another exported method of the same type")
			i++
		}
	}
	if rule.Has(RuleAnyTime) && rule.Has(RuleBeforeClose, RuleCloseOnce) || rule.Has(RuleStart) && rule.Has(RuleClose, RuleCloseOnce) {
		fail("the words of this client directive contradict each other")
	}
	w.Rules[symbol] = rule
}

// declares reports whether a function has an exported sibling with some name.
func (w *Whole) declares(sibling datatype.Symbol, name string) bool {
	sibling.Name = name
	for _, f := range w.Funcs {
		if f.Symbol == sibling && f.IsExported() {
			return true
		}
	}
	return false
}
