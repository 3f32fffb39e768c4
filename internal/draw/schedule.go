package draw

import (
	"fmt"
	"slices"
	"strconv"

	"mercurius/internal/diag"
	"mercurius/internal/protocol"
)

// Schedule returns the diagram of the run that shows a race of p, or a finding if that is too
// large. Its steps have the numbers that the text of the race gives them.
func Schedule(p *protocol.Protocol, race diag.Finding, number int) (*Diagram, *diag.Finding) {
	subject := fmt.Sprintf("the run of race %d", number)
	if len(race.Steps) == 0 {
		return nil, tooLarge(p, race.Pos, subject, "it is too long even for check to list")
	}
	r := &replay{
		Diagram: newDiagram(p, fmt.Sprintf("%s, race %d", p.Name, number), race.Message),
		p:       p, wrong: race.Steps[len(race.Steps)-1], sentAt: map[*diag.Letter]int{}, taken: map[*diag.Letter]bool{},
	}
	late := r.lateAt(race.Steps)
	for i, step := range race.Steps {
		if r.excess() != "" {
			break
		} else if i == late {
			r.holdBack(r.wrong.Awaits)
		}
		if step.Gives != nil {
			r.send(strconv.Itoa(i+1), step)
		} else if step.Takes != nil {
			r.receive(strconv.Itoa(i+1), step)
		}
	}
	if reason := r.excess(); reason != "" {
		return nil, tooLarge(p, race.Pos, subject, reason)
	}
	r.leaveInFlight(race.Steps)
	return r.Diagram, nil
}

// A replay is the diagram of a run while it is being made.
type replay struct {
	*Diagram
	p      *protocol.Protocol
	wrong  diag.Step // the receive that ends the run
	sentAt map[*diag.Letter]int
	taken  map[*diag.Letter]bool
}

func (r *replay) role(name string) int { return r.p.Role(name).Index }

// lateAt returns the step above which to show that the awaited message has not been sent, or -1
// if it has. That is the send that overtakes it, unless its own sender acts from there on.
func (r *replay) lateAt(steps []diag.Step) int {
	awaited := r.wrong.Awaits
	if slices.ContainsFunc(steps, func(s diag.Step) bool { return s.Gives == awaited }) {
		return -1
	}
	for i, step := range slices.Backward(steps) {
		if step.Gives != nil && step.Gives.From == awaited.From || step.Awaits != nil && step.Awaits.To == awaited.From {
			return i + 1
		} else if step.Gives == r.wrong.Takes {
			return i
		}
	}
	return -1
}

func (r *replay) holdBack(l *diag.Letter) {
	text := []phrase{onChannel(quiet, l.Channel, l.Noun), say(quiet, "expected, not sent yet")}
	from, to := r.role(l.From), r.role(l.To)
	at := r.add(row{kind: sending, from: from, to: to, channel: l.Channel, tone: quiet, text: text})
	r.wires = append(r.wires, wire{from: spot{at, from}, to: spot{belowAll, to}, kind: unsent, tone: quiet})
}

func (r *replay) send(number string, step diag.Step) {
	l := step.Gives
	to, t := l.To, plain
	if l == r.wrong.Takes {
		to, t = r.wrong.Awaits.To, faulty
	}
	text := []phrase{onChannel(t, l.Channel, l.Noun)}
	if to != l.To {
		text = append(text, say(t, "meant for %s", l.To))
	}
	r.sentAt[l] = r.add(row{
		kind: sending, number: number, from: r.role(l.From), to: r.role(to),
		channel: l.Channel, closes: l.Closes, tone: t, text: withRound(text, step),
	})
}

func (r *replay) receive(number string, step diag.Step) {
	l := step.Takes
	t, text := plain, say(quiet, "%s", step.Text)
	if l != step.Awaits {
		t, text.tone = faulty, faulty
	}
	from, to := r.role(l.From), r.role(step.Awaits.To)
	at := r.add(row{kind: receiving, number: number, from: from, to: to, channel: l.Channel, tone: t, text: withRound([]phrase{text}, step)})
	r.taken[l] = true
	r.wires = append(r.wires, wire{from: spot{r.sentAt[l], from}, to: spot{at, to}, tone: t, closes: l.Closes})
}

func (r *replay) leaveInFlight(steps []diag.Step) {
	for _, step := range steps {
		if l := step.Gives; l != nil && !r.taken[l] {
			send := &r.rows[r.sentAt[l]]
			send.text = append(send.text, say(quiet, "still in flight"))
			r.wires = append(r.wires, wire{from: spot{r.sentAt[l], send.from}, to: spot{belowAll, send.to}, tone: plain})
		}
	}
}

func withRound(text []phrase, step diag.Step) []phrase {
	if step.Round == "" {
		return text
	}
	return append(text, say(quiet, "round %s", step.Round))
}
