package machine

import (
	"mercurius/internal/core"
)

// A select runs only if it can block, and all its cases receive. It stands at one receive for each case.

// sources returns the channels that t waits to receive from, by case. A nil channel has no object.
func (w *world) sources(t thread) (channels []*object) {
	instr := t.top.instr()
	if !receives(instr.Op) && !isPlainSelect(instr) {
		return nil
	}
	for _, arg := range t.top.args() {
		channels = append(channels, w.objectAt(arg))
	}
	return channels
}

func isPlainSelect(instr *core.Instr) bool {
	for _, c := range instr.Cases {
		if c.Sends {
			return false
		}
	}
	return instr.Op == core.OpSelect && instr.Blocking
}

// stepFrom executes a receive, or the given case of a select.
func (r *runner) stepFrom(picked int) {
	instr := r.top.instr()
	if instr.Op != core.OpSelect || r.fault != nil {
		r.step()
		return
	}
	result := zero(instr.Result.Type).(record)
	got := r.receive(r.change(r.top.arg(picked)), instr.Result.Type.Fields[2+picked].Type)
	result[0], result[1], result[2+picked] = number(picked), got[1], got[0]
	r.busy = false
	r.finish(result)
}
