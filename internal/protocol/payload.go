package protocol

import (
	"fmt"

	"mercurius/internal/diag"
)

// payloads refuses a pair of states in which the role awaits one label with two payloads.
// It would go by the label, and so could not know what it had received.
func (f *confusion) payloads(p pair) *diag.Finding {
	labels := f.p.library.Labels
	for _, a := range p.a.Moves() {
		own := a.Event.Message.Value.Type
		label, shared := labels[own.Name]
		if !shared || a.Event.Side != Receive {
			continue
		}
		for _, b := range p.b.Moves() {
			other := b.Event.Message.Value.Type
			if otherLabel, shared := labels[other.Name]; shared && otherLabel == label && other != own && samePort(a.Event, b.Event) {
				finding := f.p.Findingf(diag.IllFormed, f.step.Position(), "%s cannot tell %s %d from %[2]s %[4]d: %s and %s have the same label", f.role, f.noun, f.first, f.second, own, other)
				finding.Detail = fmt.Sprintf("their payloads differ (%s and %s), but a receiver goes by the label", a.Event.Pos.Short(), b.Event.Pos.Short())
				finding.Fix = "give each a label of its own"
				return &finding
			}
		}
	}
	return nil
}
