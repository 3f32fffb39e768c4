// Package textfile reads text in the forms in which editors save it, and writes it
// back in the same form, whole or not at all.
package textfile

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// A Form is how a file spells its text. The zero Form is UTF-8 with line feeds.
type Form struct {
	encoding encoding.Encoding // nil for UTF-8
	marked   bool              // it starts with a byte-order mark
	lineEnd  string            // empty for a line feed, and where the lines end in several ways
}

const byteOrderMark = "\ufeff"

// Decode returns the text of a file in UTF-8, with its lines ended by line feeds if they all end alike.
func Decode(data []byte) (string, Form, error) {
	form := Form{encoding: encodingOf(data)}
	if form.encoding != nil {
		decoded, err := form.encoding.NewDecoder().Bytes(data)
		if again, _ := form.encoding.NewEncoder().Bytes(decoded); err == nil && bytes.Equal(again, data) {
			data = decoded
		} else {
			form.encoding = nil // the bytes stay as they are, so that none is lost
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return "", form, errBinary
	}
	var text string
	text, form.marked = strings.CutPrefix(string(data), byteOrderMark)
	switch returns, feeds := strings.Count(text, "\r"), strings.Count(text, "\n"); {
	case returns > 0 && feeds == 0:
		form.lineEnd = "\r"
	case returns > 0 && returns == feeds && returns == strings.Count(text, "\r\n"):
		form.lineEnd = "\r\n"
	default:
		return text, form, nil
	}
	return strings.ReplaceAll(text, form.lineEnd, "\n"), form, nil
}

var errBinary = errors.New("it is not text")

// encodingOf tells UTF-16 by its mark, or by the zero half of a first character. Stray bytes
// amid UTF-8 stay as they are, and with no UTF-8 around them they are Windows-1252.
func encodingOf(data []byte) encoding.Encoding {
	switch {
	case len(data) < 2:
	case data[0] == 0xff && data[1] == 0xfe || data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case data[0] == 0xfe && data[1] == 0xff || data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case !utf8.Valid(data) && bytes.IndexFunc(data, func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError }) < 0:
		return charmap.Windows1252
	}
	return nil
}

// Lines returns text with the line ends of the form.
func (f Form) Lines(text string) string {
	if f.lineEnd == "" {
		return text
	}
	return strings.ReplaceAll(text, "\n", f.lineEnd)
}

// Encode is the inverse of Decode.
func (f Form) Encode(text string) ([]byte, error) {
	if text = f.Lines(text); f.marked {
		text = byteOrderMark + text
	}
	if f.encoding == nil {
		return []byte(text), nil
	}
	return f.encoding.NewEncoder().Bytes([]byte(text))
}
