package smt

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"time"
)

const (
	longestAnswer    = 16 << 20
	longestComplaint = 1 << 10

	// pipeGrace is how long to wait for pipes that the solver's children hold open.
	pipeGrace = 200 * time.Millisecond
)

var (
	errTimeout = errors.New("gave no answer")
	errTooLong = errors.New("printed too much")
)

// A process is a running solver.
type process struct {
	command   *exec.Cmd
	input     io.Writer
	output    *bufio.Scanner
	complaint prefix // of its standard error
	exchanges int
}

// A prefix keeps the first bytes that are written to it.
type prefix []byte

func (p *prefix) Write(data []byte) (int, error) {
	*p = append(*p, data[:min(len(data), longestComplaint-len(*p))]...)
	return len(data), nil
}

func start(path string, flags []string) (*process, error) {
	p := &process{command: exec.Command(path, flags...)}
	p.command.Stderr, p.command.WaitDelay = &p.complaint, pipeGrace
	input, err := p.command.StdinPipe()
	if err != nil {
		return nil, err
	}
	output, err := p.command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	p.input, p.output = input, bufio.NewScanner(output)
	p.output.Buffer(nil, longestAnswer)
	if err := p.command.Start(); err != nil {
		return nil, err
	}
	return p, nil
}

// stop ends the process and closes its pipes, which frees whoever waits on them.
// Its errors would only say that the process had ended already.
func (p *process) stop() {
	_ = p.command.Process.Kill()
	_ = p.command.Wait()
}

// exchange sends commands and returns all that they print. After an error, the
// process is fit only to be stopped.
//
// A numbered echo marks the end of the answer, so that stray output cannot pass
// for the answer to a later query. Writing and reading each have a goroutine,
// since a solver can block either.
func (p *process) exchange(commands string, deadline time.Time) (string, error) {
	p.exchanges++
	marker := fmt.Sprintf("end-%d", p.exchanges)
	go fmt.Fprintf(p.input, "%s\n(echo %q)\n", commands, marker) // a failure shows in the answer

	var answer string
	done := make(chan error, 1)
	go func() {
		var err error
		answer, err = p.readUntil(marker)
		done <- err
	}()
	select {
	case <-time.After(time.Until(deadline)):
		return "", errTimeout
	case err := <-done:
		if err == io.EOF {
			err = p.obituary(answer)
		}
		return answer, err
	}
}

func (p *process) readUntil(marker string) (string, error) {
	var answer strings.Builder
	for p.output.Scan() {
		// Solvers differ on whether echo keeps the quotes.
		if strings.Trim(p.output.Text(), `" `) == marker {
			return strings.TrimSpace(answer.String()), nil
		}
		if answer.WriteString(p.output.Text() + "\n"); answer.Len() > longestAnswer {
			return "", errTooLong
		}
	}
	if p.output.Err() == bufio.ErrTooLong {
		return "", errTooLong
	}
	return answer.String(), io.EOF
}

// obituary describes a process whose output has ended too soon.
func (p *process) obituary(output string) error {
	p.stop()
	text := fmt.Sprintf("stopped without an answer (%v)", p.command.ProcessState)
	if lastWords := strings.TrimSpace(output + string(p.complaint)); lastWords != "" {
		text += ": " + excerpt(lastWords)
	}
	return errors.New(text)
}
