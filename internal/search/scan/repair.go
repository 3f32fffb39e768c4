package scan

import (
	"fmt"
	"slices"

	"mercurius/internal/core"
	"mercurius/internal/diag"
	"mercurius/internal/search/code"
	"mercurius/internal/search/explore"
	"mercurius/internal/search/interp"
)

// ample is a capacity that no run within the sizes can fill.
const ample = 1000

// repair returns the usual repair for a fault, if the search finds nothing wrong with it in place, and else "".
// That is a buffer for a channel on which a send waits for ever, or is lost.
func (a *attempt) repair(w explore.Witness) string {
	if w.Stuck == nil {
		return ""
	}
	for _, want := range w.Stuck.Cause.Wants {
		o := w.State.Object(want.Object)
		if o == nil || !o.IsChannel() || o.Site.Op != core.OpMakeChan || o.Site.Routine.Source != core.Own {
			continue
		}
		lost := slices.ContainsFunc(w.Events, func(e interp.Event) bool { return e.Kind == interp.Defaulted })
		if want.Use != code.Sends && !lost {
			continue
		}
		where := o.Site.Pos
		name := o.Name()
		if o.Site.Name == "" {
			name = "the channel"
		}
		if o.Capacity() == 0 && a.isSoundWith(where, 1) {
			return fmt.Sprintf("give %s a buffer of 1 at %s; the search then finds no fault", name, where.Short())
		}
		// A buffer can hold all messages only if each sender sends a bounded number.
		if !w.Stuck.Cause.Step().InOpenLoop && !w.State.HasClient() && a.isSoundWith(where, ample) {
			return fmt.Sprintf("give %s room for every message at %s; the search then finds no fault", name, where.Short())
		}
	}
	return ""
}

// isSoundWith reports whether no run goes wrong if the channels that are made at a place have some capacity.
func (a *attempt) isSoundWith(made diag.Pos, capacity int) bool {
	options := a.Env.Options
	options.Limit, options.Capacities = largestSize, map[diag.Pos]int{made: capacity}
	env := interp.NewEnv(a.Env.Program, options)
	result := explore.All(env, a.budget/20)
	isFollowed := len(env.Wanted)+len(env.Costly) == 0 && result.Unknown == nil && env.Unfollowed == nil
	isWhole := result.Escape == nil && env.Escape == nil
	return result.Finished && len(result.Witnesses) == 0 && isFollowed && isWhole
}
