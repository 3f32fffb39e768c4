package main

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A walk is the roles that a token visits. Role i has the inbox i.
type walk struct {
	roles  int
	visits []int
}

func wander(roles, messages int) walk {
	w, dice := walk{roles, []int{0}}, rand.New(rand.NewPCG(1, 0))
	for i := range messages {
		w.visits = append(w.visits, (w.visits[i]+1+dice.IntN(roles-1))%roles)
	}
	return w
}

// each joins a text for each message.
func (w walk) each(text func(number, from, to int) string) string {
	return joined(len(w.visits)-1, "", func(i int) string { return text(i, w.visits[i], w.visits[i+1]) })
}

func joined(n int, separator string, text func(i int) string) string {
	var all strings.Builder
	for i := range n {
		if all.WriteString(text(i)); i < n-1 {
			all.WriteString(separator)
		}
	}
	return all.String()
}

func numbered(n int, separator, format string) string {
	return joined(n, separator, func(i int) string { return strings.ReplaceAll(format, "#", fmt.Sprint(i)) })
}

func protocolOf(roles int, capacity, body string) string {
	return fmt.Sprintf("protocol P(role %s; chan %s) {\n%s}\n", numbered(roles, ", ", "R#"), numbered(roles, ", ", "in#"+capacity), body)
}

// steps numbers the roles from first. With a condition, the messages are named.
func (w walk) steps(first int, condition string) string {
	message := "int"
	if condition != "" {
		message = "n int" + condition
	}
	return w.each(func(_, from, to int) string {
		return fmt.Sprintf("\tR%d -> R%d : in%[2]d(%s);\n", first+from, first+to, message)
	})
}

func (w walk) mer(condition string) string { return protocolOf(w.roles, "", w.steps(0, condition)) }

func (w walk) scribble() string {
	body := w.each(func(_, from, to int) string { return fmt.Sprintf("\tm(int) from R%d to R%d;\n", from, to) })
	return fmt.Sprintf("global protocol P(%s) {\n%s}\n", numbered(w.roles, ", ", "role R#"), body)
}

// A relay passes 8 messages from its first role to its second, which hands each on to its third.
// Its buffers hold 3, with which SPIN finishes three relays. With 8 it runs out of 8 GB.
func relaysInMer(n int) string {
	return protocolOf(3*n, "[3]", "par {\n"+joined(n, "} and {\n", func(i int) string {
		return strings.Repeat(walk{3, []int{0, 1, 2}}.steps(3*i, ""), 8)
	})+"}\n")
}

// relaysInPromela has each receiver assert that it got the message that is due.
func relaysInPromela(n int) string {
	const send, receive = "%s!#; ", "%s?got; assert(got == #); "
	return joined(n, "", func(i int) string {
		first, second := fmt.Sprint("first", i), fmt.Sprint("second", i)
		text := fmt.Sprintf("chan %s = [3] of { byte };\nchan %s = [3] of { byte };\n", first, second)
		for role, steps := range []string{fmt.Sprintf(send, first), fmt.Sprintf(receive+send, first, second), fmt.Sprintf(receive, second)} {
			text += fmt.Sprintf("active proctype R%d() { byte got; %s }\n", 3*i+role, numbered(8, "", steps))
		}
		return text
	})
}

// goSource has a function for each role, and for each a computation with so many ifs and a loop.
func (w walk) goSource(ifs int) string {
	channels := numbered(w.roles, ", ", "in#")
	roles := joined(w.roles, "", func(role int) string {
		steps := w.each(func(_, from, to int) string {
			switch role {
			case from:
				return fmt.Sprintf("\tin%d <- v + 1\n", to)
			case to:
				return fmt.Sprintf("\tv = <-in%d\n", to)
			}
			return ""
		})
		text := fmt.Sprintf("//mercurius:role P.R%d\nfunc role%[1]d(%s chan int) {\n\tv := 1\n%s", role, channels, steps)
		if ifs == 0 {
			return text + "\tfmt.Println(v)\n}\n"
		}
		return text + fmt.Sprintf("\tfmt.Println(work%d(v))\n}\nfunc work%[1]d(v int) (total int) {\n%s\tfor k := range v {\n\t\ttotal += k\n\t}\n\treturn total\n}\n",
			role, numbered(ifs, "", "\tif v%(#+2) == 0 {\n\t\ttotal += #\n\t}\n"))
	})
	return "package main\nimport (\n\t\"fmt\"\n\t\"sync\"\n)\n" + roles + "//mercurius:session P\nfunc main() {\n\tvar wg sync.WaitGroup\n" +
		numbered(w.roles, "", "\tin# := make(chan int, 1)\n") + numbered(w.roles, "", "\twg.Go(func() { role#("+channels+") })\n") + "\twg.Wait()\n}\n"
}
