package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"mercurius/internal/driver"
)

// scribbleFlags lets a command whose arguments are paths say how Scribble files are read. It takes the command's PreRunE.
func (a *app) scribbleFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.Var(&a.options.Scribble.Channels, "channels", "the channels of a Scribble protocol: directed (one for each ordered pair of roles), pair, inbox or single")
	flags.StringArrayVar(&a.options.Scribble.ImportPath, "import-path", nil, "look for Scribble modules in `DIR`, and not in the current folder; may be repeated")
	command.RegisterFlagCompletionFunc("channels", cobra.FixedCompletions([]string{"directed", "pair", "inbox", "single"}, cobra.ShellCompDirectiveNoFileComp))
	command.PreRunE = func(_ *cobra.Command, paths []string) error {
		if !flags.Changed("channels") {
			return nil
		} else if len(paths) == 0 {
			return errors.New("--channels needs a Scribble file")
		}
		for _, path := range paths {
			if !driver.IsScribble(path) {
				return fmt.Errorf("--channels is for .scr and .nuscr files, and not for %s: a .mer protocol names its own channels", path)
			}
		}
		return nil
	}
}
