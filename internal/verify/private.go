package verify

import (
	"slices"

	"mercurius/internal/diag"
)

// This file decides what to do about objects that are not fully followed.
//
// A thread speaks if it takes a step of the protocol, or forks one that does.
// Objects and the threads that do not speak form groups, connected by use. A group
// that only one speaking thread touches is that thread's private business. If it
// loops, as a pool of workers does, or is not fully followed, it orders nothing, and
// is assumed to finish as any other code outside the protocol is. A group that two
// touch could carry a signal, so it must be followed in full. So must one that has
// escaped, if a speaker waits on it.

// A cluster is such a group.
type cluster struct {
	objects  []*object
	helpers  []*thread
	speakers []*thread
}

func (x *execution) classifyObjects() {
	for _, t := range x.threads {
		if t.speaks {
			x.findings = append(x.findings, t.strays...)
		}
	}
	seen := map[*object]bool{}
	for _, o := range x.objects {
		if o.channel == nil && !seen[o] {
			x.judge(x.clusterOf(o, seen))
		}
	}
}

func (x *execution) clusterOf(first *object, seen map[*object]bool) cluster {
	c := cluster{objects: []*object{first}}
	seen[first] = true
	for i := 0; i < len(c.objects); i++ {
		for _, t := range c.objects[i].users {
			switch {
			case slices.Contains(c.speakers, t) || slices.Contains(c.helpers, t):
			case t.speaks:
				c.speakers = append(c.speakers, t)
			default:
				c.helpers = append(c.helpers, t)
				for _, o := range x.objects {
					if o.channel == nil && !seen[o] && slices.Contains(o.users, t) {
						seen[o], c.objects = true, append(c.objects, o)
					}
				}
			}
		}
	}
	return c
}

// isPool reports whether c is private business that loops, and is to be taken on trust.
// One that a role turns to between its steps, or that has nobody else to answer
// it, is trusted only after an attempt to follow it has left the matter open.
func (x *execution) isPool(c cluster) bool {
	loops, near := false, len(c.helpers) == 0
	for _, o := range c.objects {
		for _, a := range o.actions {
			loops, near = loops || a.loop != nil, near || a.loop != nil && len(a.loop.roles) > 0
		}
	}
	if !loops || len(c.speakers) > 1 {
		return false
	}
	x.followsPool = x.followsPool || near && !x.plan.trustsPools
	return !near || x.plan.trustsPools
}

// mayPanic reports whether the order of the uses of o has to be known.
func (o *object) mayPanic() bool {
	counts := map[actionKind]int{}
	for _, a := range o.actions {
		counts[a.kind]++
	}
	return o.escaped != nil || o.kind != channel || counts[closing] > 1 || counts[closing] == 1 && (o.offered || counts[sending] > 0)
}

func (x *execution) judge(c cluster) {
	var vague, escaped []diag.Finding
	speakerWaits := false
	for _, t := range c.helpers {
		escaped = append(escaped, t.strays...)
	}
	for _, o := range c.objects {
		if o.escaped != nil {
			escaped = append(escaped, diag.Findingf(diag.Unsupported, o.escaped.pos, "%s %s, so the order that it gives cannot be checked", o.name, o.escaped.reason))
		} else if o.vague != nil {
			vague = append(vague, diag.Findingf(diag.Unsupported, o.vague.pos, "%s %s, which is not supported where roles share it", o.name, o.vague.reason))
		}
		speakerWaits = speakerWaits || slices.ContainsFunc(o.actions, func(a *action) bool { return a.blocks() && a.at.thread.speaks })
	}
	if len(vague) == 0 && len(escaped) == 0 && !x.isPool(c) {
		return
	}
	for _, o := range c.objects {
		o.ignored = true
	}
	// What holds up no role, and cannot panic, matters only if a race needs its order.
	if len(c.speakers) > 1 && !speakerWaits && len(vague) > 0 && !slices.ContainsFunc(c.objects, (*object).mayPanic) {
		x.unfollowed = &vague[0]
	} else if len(c.speakers) > 1 {
		x.findings = slices.Concat(x.findings, vague, escaped)
	} else if speakerWaits {
		x.findings = append(x.findings, escaped...)
	}
}
