package cache

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"regexp"
)

// buildID matches the ID that the go command gives a program: four hashes, the last of them of its content.
var buildID = regexp.MustCompile(`(?:[\w-]{20}/){3}[\w-]{20}`)

// headSize is how far into a program the go command itself looks for that ID.
const headSize = 32 << 10

// programID identifies the running program, by its build ID if it has one. To hash
// it all takes longer than the rest of a small scan that is cached.
func programID() (string, error) {
	path, err := os.Executable()
	if err != nil {
		return "", err
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	return identify(file)
}

func identify(program io.Reader) (string, error) {
	head, err := io.ReadAll(io.LimitReader(program, headSize))
	if err != nil {
		return "", err
	}
	if id := buildID.Find(head); id != nil {
		return string(id), nil
	}
	sum := sha256.New()
	_, err = io.Copy(sum, io.MultiReader(bytes.NewReader(head), program))
	return fmt.Sprintf("%x", sum.Sum(nil)), err
}
