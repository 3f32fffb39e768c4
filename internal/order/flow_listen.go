package order

import "mercurius/internal/protocol"

// A receive R that also listens on channel d has two more guards:
//
//	the previous receive on d ≺ R    on the side Receive
//	R ≺ the next send on d           on the side Send
//
// The source is a receive in both. Nothing is behind one that takes a close, since R can take that again.

// listen notes the roles that start to listen on the flow's channel.
func (f *flow) listen(states []state, ears protocol.Ears) {
	for _, ear := range ears {
		for i := 0; f.listening && ear.Channel == f.channel && i < len(states); i++ {
			states[i].listeners = states[i].listeners.with(ear.Role, true)
		}
	}
}

// overhear takes s up to t, for a flow about listening. It gives advance each way in which s goes on.
func (f *flow) overhear(t *protocol.Transmission, s state, advance func(s state, isSource bool)) {
	onChannel := t.Channel == f.channel
	listens := !onChannel && s.listeners.has(t.To)
	s.listeners = s.listeners.with(t.From, false).with(t.To, false)
	for _, ear := range t.Ears {
		s.listeners = s.listeners.with(ear.Role, s.listeners.has(ear.Role) || ear.Channel == f.channel)
	}
	isSource, isTarget := onChannel, listens
	if f.side == protocol.Send {
		isSource, isTarget = listens, onChannel
	}
	if s.phase == idle && isSource {
		advance(f.arm(s, t), !onChannel || !t.Message.Closes())
	} else if s.phase == armed && isTarget && (f.every || !s.behind.has(t.Event(f.side).Role())) {
		advance(f.fail(s, t), false)
	}
	if s.phase != armed || !onChannel {
		advance(s, false)
	}
}
