// Package formula resolves the formulas of messages, contracts and assertions:
// their pure terms, and the resources that they claim.
package formula

import (
	"cmp"
	"math/big"
	"slices"
	"strings"

	"mercurius/internal/datatype"
	"mercurius/internal/diag"
	"mercurius/internal/logic"
	"mercurius/internal/syntax"
)

// A Variable is a value that formulas name.
type Variable struct {
	Name  string
	Type  *datatype.Type
	Parts []Part // those that some formula mentions
}

// A Part is a variable, or a field within it, that one term can stand for. The
// part of an interface value is its dynamic type.
type Part struct {
	Path []string
	Term *logic.Term
}

// Part returns the part of v at path, if a formula has mentioned it.
func (v *Variable) Part(path ...string) (Part, bool) {
	i := slices.IndexFunc(v.Parts, func(part Part) bool { return slices.Equal(part.Path, path) })
	if i < 0 {
		return Part{}, false
	}
	return v.Parts[i], true
}

// An Assertion is a separating conjunction.
type Assertion struct {
	Vars      []*logic.Term // it holds for some values of these
	Facts     []Fact
	Claims    []*Claim
	Choices   []Choice
	Orderings []Ordering
}

// A Source is a piece of a formula as it is written.
type Source struct {
	Text string
	Pos  diag.Pos
}

// A Fact is a pure formula.
type Fact struct {
	Source
	Term *logic.Term
}

// A Claim is a share of one resource.
type Claim struct {
	Source
	Pred  *Pred
	Args  []*logic.Term
	Share *big.Rat
	Spec  *Spec // of an endpoint
}

// A Choice is a disjunction in which some case has a resource.
type Choice struct {
	Source
	Cases []*Assertion
}

// A Pred is a kind of resource. A predicate that is not recursive has none, since its body stands in for it.
type Pred struct {
	Name string
	Kind PredKind

	Struct *datatype.Type // of Memory
	Leaves []Leaf         // of Memory: the arguments after the address

	Params []*logic.Term // of Defined
	Body   *Assertion    // of Defined
	Pure   bool          // of Defined: it claims no resource

	Roots []int // the arguments that say which memory it is
}

// A PredKind says where a resource's meaning comes from.
type PredKind uint8

const (
	Memory      PredKind = iota // x |-> T{…}
	Defined                     // a recursive predicate
	Endpoint                    // endpoint(c, …)
	SecondOrder                 // a variable for a message's formula, or for the rest of an endpoint
)

// EndpointPred is the resource of every endpoint. Its argument is the channel.
var EndpointPred = &Pred{Name: "endpoint", Kind: Endpoint, Roots: []int{0}}

// A Leaf is a field of a struct, or of a struct within it, whose value is followed.
type Leaf struct {
	Path []string
	Type *datatype.Type
}

// A Spec is what is left to do on a channel: a step, any of some alternatives, or what
// a second-order variable stands for. With none of those it is the end.
type Spec struct {
	Step         *Step
	Alternatives []*Spec
	Rest         *Pred
}

// A Step is a send or a receive, with what follows it.
type Step struct {
	Send  bool
	Text  string // of the message
	Value *Variable
	Where *Assertion
	Next  *Spec
}

// An Ordering is a claim about events, at the point where it is checked.
type Ordering struct {
	Source
	Given []*syntax.Event // it is claimed only if these have happened

	// Before is complete before After starts. Where one is nil, it is the point itself.
	Before, After *syntax.Event
}

// Shadow returns a pure formula that follows from a, and has none of its Vars.
func (a *Assertion) Shadow() *logic.Term { return a.shadow(nil) }

func (a *Assertion) shadow(hidden []*logic.Term) *logic.Term {
	hidden = slices.Concat(hidden, a.Vars)
	var terms []*logic.Term
	keep := func(term *logic.Term) {
		if !slices.ContainsFunc(logic.FreeVars(term), func(v *logic.Term) bool { return slices.Contains(hidden, v) }) {
			terms = append(terms, term)
		}
	}
	for _, fact := range a.Facts {
		keep(fact.Term)
	}
	for _, claim := range a.Claims {
		if claim.Pred.Kind == Memory {
			keep(logic.Not(logic.Eq(claim.Args[0], logic.Nil)))
		}
	}
	for _, choice := range a.Choices {
		var cases []*logic.Term
		for _, c := range choice.Cases {
			cases = append(cases, c.shadow(hidden))
		}
		terms = append(terms, logic.Or(cases...))
	}
	return logic.And(terms...)
}

// AllClaims returns the claims of a and of its cases.
func (a *Assertion) AllClaims() []*Claim {
	claims := slices.Clone(a.Claims)
	for _, choice := range a.Choices {
		for _, c := range choice.Cases {
			claims = append(claims, c.AllClaims()...)
		}
	}
	return claims
}

// HasEndpoint reports whether a claims an endpoint in any case.
func (a *Assertion) HasEndpoint() bool {
	return slices.ContainsFunc(a.AllClaims(), func(c *Claim) bool { return c.Pred.Kind == Endpoint })
}

func (a *Assertion) String() string {
	var texts []string
	for _, claim := range a.Claims {
		texts = append(texts, claim.Text)
	}
	for _, fact := range a.Facts {
		texts = append(texts, fact.Text)
	}
	for _, choice := range a.Choices {
		texts = append(texts, "("+choice.Text+")")
	}
	return cmp.Or(strings.Join(texts, " && "), "true")
}
