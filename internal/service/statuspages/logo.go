package statuspages

import (
	"bytes"
	"context"
	"encoding/xml"
	"fmt"
	"net/http"

	"github.com/google/uuid"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/domain/statuspage"
	"stillup/internal/lib/fault"
)

// LogoType is the media type of an image that can be a logo, or "".
func LogoType(image []byte) string {
	mediaType := http.DetectContentType(image)
	switch mediaType {
	case "image/png", "image/jpeg", "image/webp", "image/gif":
		return mediaType
	}
	if isSVG(image) {
		return "image/svg+xml"
	}
	return ""
}

func isSVG(image []byte) bool {
	decoder := xml.NewDecoder(bytes.NewReader(image))
	for {
		token, err := decoder.Token()
		if err != nil {
			return false
		}
		if root, ok := token.(xml.StartElement); ok {
			return root.Name.Local == "svg"
		}
	}
}

// SetLogo replaces a page's logo; an empty image removes it.
func (s *Service) SetLogo(ctx context.Context, who actor.Actor, id uuid.UUID, image []byte) error {
	return s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error { return s.SetLogoIn(ctx, tx, who, id, image) })
}

// SetLogoIn is SetLogo as part of a larger transaction.
func (s *Service) SetLogoIn(ctx context.Context, tx *db.Tx, who actor.Actor, id uuid.UUID, image []byte) error {
	if _, err := s.Locked(ctx, tx, who, id); err != nil {
		return err
	}
	unknownFormat := len(image) > 0 && LogoType(image) == ""
	if unknownFormat || len(image) > statuspage.MaxLogoBytes {
		return fault.Invalid("image", "must be a PNG, JPEG, WebP, GIF or SVG of at most %d KB", statuspage.MaxLogoBytes>>10)
	}
	announce(tx, who, id, Topic)
	params := db.SetPageLogoParams{WorkspaceID: who.WorkspaceID, ID: id, Logo: db.Array(image), UpdatedAt: tx.Now}
	if err := tx.SetPageLogo(ctx, params); err != nil {
		return fmt.Errorf("save the logo of status page %s: %w", id, err)
	}
	return nil
}

// Logo is a page's logo, or empty.
func (s *Service) Logo(ctx context.Context, page *Page) ([]byte, error) {
	if !page.HasLogo {
		return nil, nil
	}
	image, err := s.Store.PageLogo(ctx, page.WorkspaceID, page.ID)
	return image, db.OrNotFound(err, "status page")
}
