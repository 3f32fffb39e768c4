package scribble

import (
	"strings"

	"mercurius/internal/diag"
)

// A word is a name in the text. That of a module, or of a member of one, may have dots.
type word struct {
	pos  diag.Pos
	text string
}

// last returns what follows the last dot.
func (w word) last() string { return w.text[strings.LastIndexByte(w.text, '.')+1:] }

// A module is one parsed file.
type module struct {
	source    *diag.File
	name      word // empty if it has no module line
	imports   []*moduleImport
	externals []*external
	protocols []*protocol
	size      int // its steps and arguments

	// These are set by bind.
	visible        map[string]*module
	externalByName map[string]*external
	protocolByName map[string]*protocol
}

// A moduleImport is `import a.b.C as D;`.
type moduleImport struct {
	name, alias word // the alias is the name if none is given
	module      *module
}

// A kind says what a parameter, or a name that is declared outside a protocol, stands for.
type kind uint8

const (
	payloadType kind = iota
	signature
)

func (k kind) String() string { return [...]string{"payload type", "message signature"}[k] }

// An external is a `data`, `type` or `sig` declaration, or such a parameter.
type external struct {
	name word
	kind kind
}

// A protocol is `global protocol Name<sig M, type T>(role A, role B) { … }`.
type protocol struct {
	name       word
	aux        bool
	parameters []*external
	roles      []word
	body       block
}

// A block is `{ … }`.
type block struct {
	start, end diag.Pos
	steps      []step
}

// A step is a *transfer, a *choice, a *recursion, a *continueStep or a *call.
type step interface{ step() }

type (
	// A transfer is `message from A to B, C;`.
	transfer struct {
		message
		from role
		to   []role
		room [1]role // for to, which seldom needs more
	}

	// A choice is `choice at A { … } or { … }`.
	choice struct {
		pos      diag.Pos
		at       role
		branches []block
	}

	// A recursion is `rec X { … }`.
	recursion struct {
		pos  diag.Pos
		name word
		body block
	}

	// A continueStep is `continue X;`.
	continueStep struct {
		pos   diag.Pos
		name  word
		level int // set by bind: how many recursions are around the one that it names
	}

	// A call is `do Name<arguments>(A, B);`.
	call struct {
		pos       diag.Pos
		name      word
		arguments []message
		roles     []role
		callee    *protocol // set by bind
	}
)

func (*transfer) step()     {}
func (*choice) step()       {}
func (*recursion) step()    {}
func (*continueStep) step() {}
func (*call) step()         {}

// A role is a use of a role's name.
type role struct {
	word
	index int // set by bind: its place in the protocol's head
}

// A message is `label(T, x: U)`, or a bare name. As an argument, a bare name can also be a payload type.
type message struct {
	reference
	labelled bool // it has brackets
	payload  []field
}

// A field is one part of a payload.
type field struct {
	name string // empty if it has none
	typ  reference
}

// A reference is a label, or the name of a payload type or of a signature.
type reference struct {
	word
	declared *external // set by bind; nil for a label, and for a name that nothing declares
}
