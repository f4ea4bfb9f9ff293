"""What all searches share: their context, the checking of schedules, turns, trees and leaves."""
