package main

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/spf13/cobra"

	"mercurius/internal/diag"
	"mercurius/internal/driver"
	"mercurius/internal/machine"
)

func (a *app) runCommand() *cobra.Command {
	var schedule driver.Schedule
	var command *cobra.Command
	command = a.reporting(func(paths []string) (diag.Report, error) {
		if !command.Flags().Changed("seed") {
			schedule.Seed = rand.Uint64N(1_000_000)
		}
		return a.execute(paths[0], schedule)
	})
	command.Use = "run FILE|PACKAGE"
	command.Short = "Execute a core program, a Go session, or the roles of a protocol"
	command.Long = fmt.Sprintf(`Run executes a core program, or the session functions of the Go package in a
folder. It stops at the first thing that goes wrong, with the steps that led
there. On a file with protocols only, or with --protocol, it runs the roles
themselves.

It takes one random schedule of at most %d steps, which proves nothing if it
ends well. With --all it takes every schedule, for the inputs that are given.
At a limit the verdict is unknown, unless a fault was found.`, machine.MostSteps)
	command.Example = "  mercurius run --seed 7 --input 40 examples/core/twobuyer.mer\n  mercurius run --all examples/mailbox-race/protocol.mer"
	command.Args = oneFile
	flags := command.Flags()
	flags.Uint64Var(&schedule.Seed, "seed", 0, "take the schedule numbered `N`, and not a random one")
	flags.BoolVar(&schedule.All, "all", false, "take every schedule")
	flags.IntSliceVar(&schedule.Inputs, "input", nil, "the `values` of input() or rand.Intn, as in 3,7; after them it gives 0")
	flags.IntVar(&schedule.Limits.States, "max-states", 1_000_000, "with --all, stop at `N` states; a large one counts as several")
	flags.IntVar(&schedule.Limits.Lead, "max-lead", 8, "with --all, let a role get `N` rounds ahead of another, beyond what buffers hold")
	flags.StringVar(&a.options.Tags, "tags", "", "Go build `tags`, separated by commas")
	command.MarkFlagsMutuallyExclusive("seed", "all")
	a.protocolFlag(command)
	a.formatFlags(command)
	return command
}

func (a *app) execute(path string, schedule driver.Schedule) (diag.Report, error) {
	if schedule.Limits.States < 1 || schedule.Limits.Lead < 1 {
		return diag.Report{}, errors.New("--max-states and --max-lead must be at least 1")
	}
	schedule.Limits.Progress = func(states int) { a.options.Progress(fmt.Sprintf("running every schedule: %d states", states)) }
	report := driver.Run(path, schedule, a.options)
	if !schedule.All && !a.json && !a.sarif && len(report.Findings) == 0 {
		fmt.Fprintf(a.stdout, "the run with --seed %d ended well; one schedule proves nothing, so try --all, or verify\n", schedule.Seed)
	}
	return report, nil
}
