"""Mathematics: from syntax trees and TeX names to boxes, and from boxes to each format."""
