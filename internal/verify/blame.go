package verify

import (
	"mercurius/internal/diag"
	"mercurius/internal/logic"
)

// unsupported reports what is not understood, unless no run gets here.
func (t *thread) unsupported(format string, args ...any) {
	if t.possible(logic.True) {
		f := diag.Findingf(diag.Unsupported, t.pos, format, args...)
		t.report(f)
		t.doubt(f)
	}
}

// doubt records that t's role may take steps that are not seen, so that a fault
// found in it later may be none. A thread with no role may act for any.
func (t *thread) doubt(reason diag.Finding) {
	if p := t.soleParty(); p == nil {
		t.doubtAll(&reason)
	} else if !p.doubted {
		p.doubted, p.doubt = true, &reason
	}
}

// doubtAll doubts every role. reason is nil if it has been reported.
func (x *execution) doubtAll(reason *diag.Finding) {
	for _, p := range x.session.parties {
		if !p.doubted {
			p.doubted, p.doubt = true, reason
		}
	}
}

// fail reports a fault of t's.
func (t *thread) fail(f diag.Finding) {
	if !t.spoilt {
		t.blame(t.soleParty(), f)
	}
}

// blame reports a fault of p's or, if p is in doubt, the reason for that.
func (x *execution) blame(p *party, f diag.Finding) {
	if p == nil || !p.doubted {
		x.report(f)
	} else if p.doubt != nil {
		x.report(*p.doubt)
	}
}

// failHere reports a fault if some run gets here.
func (t *thread) failHere(kind diag.Kind, format string, args ...any) {
	t.require(logic.False, func(*logic.Evaluator) diag.Finding { return diag.Findingf(kind, t.pos, format, args...) })
}
